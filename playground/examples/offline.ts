// Press Go offline, and then Run. The jobs wait, through a
// reload too, and go in order once you are back online.
import { task } from 'tidework';

export const upload = task(
  { name: 'upload', online: true },
  async (note: string, { log }) => {
    await new Promise((done) => setTimeout(done, 600));
    log(`Uploaded: ${note}`);
  },
);

export async function main() {
  const notes = [
    'Low tide at six',
    'Bring the boots',
    'Mussels for dinner',
  ];
  const jobs = await upload.map(notes, { group: 'notes' });
  console.log('Three notes are stored on this device.');
  await Promise.all(jobs.map((job) => job.result()));
  console.log('All three are uploaded.');
}
