import { useEffect, useState } from 'preact/hooks';
import type { BehaviorSubject, Observable } from 'rxjs';

/** The latest value of an observable, which is made anew when `key` changes. */
export function useLatest<T>(make: () => Observable<T>, key?: unknown): T | undefined {
  const [value, setValue] = useState<T>();
  useEffect(() => {
    const subscription = make().subscribe(setValue);
    return () => subscription.unsubscribe();
  }, [key]);
  return value;
}

export function useValue<T>(subject: BehaviorSubject<T>): T {
  useLatest(() => subject, subject);
  return subject.value;
}
