import type { JSX } from 'preact';
import { from } from 'rxjs';
import type { Stored } from '../../../data/datasets/dataset.ts';
import { useDashboard } from '../state/context.ts';
import { unlessForbidden, useLive } from '../state/hooks.ts';
import { ErrorMessage, Scroll } from './basics.tsx';

/** Only the text of `toHtml`'s cells is taken, so not even a server could put markup here. */
export function Preview({ dataset }: { dataset: Stored }): JSX.Element | null {
  const { artifacts } = useDashboard();
  const tableIn = (html: string) => new DOMParser().parseFromString(html, 'text/html').querySelector('table');
  const { value: table, error } = useLive(
    () => from(artifacts.preview(dataset).then(tableIn)),
    JSON.stringify(dataset),
  );
  if (!table) return <ErrorMessage error={unlessForbidden(error)} />;
  const [head, ...rows] = Array.from(table.rows, ({ cells }) => [...cells]);
  return (
    <Scroll label="A preview of the dataset" class="preview">
      <table>
        {table.caption && <caption>{table.caption.textContent}</caption>}
        <thead>
          <tr>
            {head?.map(({ textContent, title }, at) => (
              <th key={at}>
                {textContent} <small>{title}</small>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells, row) => (
            <tr key={row}>
              {cells.map(({ textContent }, at) => (
                <td key={at}>{textContent}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroll>
  );
}
