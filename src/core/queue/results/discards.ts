// The commit that deletes a job leaves a record, by which its results are deleted afterwards, even after a crash.

import type { Job } from '../../model/job.ts';
import type { Transaction } from '../records/transaction.ts';
import { resultKey } from './result-keys.ts';

export function discardResults(tx: Transaction, job: Job): void {
  tx.saveRecord(tx.keys.of('discard', job.order), resultKey(tx.keys, job.id, job.order));
}
