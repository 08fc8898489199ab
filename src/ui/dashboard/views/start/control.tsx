import type { JSX } from 'preact';
import type { ValidationIssue } from '../../../../core/base/errors.ts';
import { type Field, localTime, ownValuesOf, takesOwnValues } from './fields.ts';

const shown = (choice: unknown): string => (typeof choice === 'string' ? choice : JSON.stringify(choice));

function inputFor({ path, kind, shape, required, wanted, initial, choices }: Field, more: object): JSX.Element {
  const nullable = shape.types.includes('null');
  const common = { id: path, name: path, required: required && !nullable, ...more };
  const text = initial === undefined || initial === null ? '' : String(initial);
  switch (kind) {
    case 'flag':
      return <input type="checkbox" {...common} required={false} defaultChecked={initial === true} />;
    case 'number': {
      const step = shape.parts.some(({ type }) => type === 'integer') ? 1 : 'any';
      const [min, max] = [shape.keyword<number>('minimum'), shape.keyword<number>('maximum')];
      return <input type="number" {...common} step={step} min={min} max={max} defaultValue={text} />;
    }
    case 'choice':
      // Preact has no `defaultSelected`, and `selected` would undo the user's pick at each render.
      return (
        <select {...common}>
          {(nullable || !choices.includes(initial)) && (
            <option value="">{wanted && !nullable ? 'Choose…' : '(none)'}</option>
          )}
          {choices.map((choice, at) => (
            <option
              key={at}
              value={at}
              ref={(option) => void (option && Object.assign(option, { defaultSelected: choice === initial }))}
            >
              {shown(choice)}
            </option>
          ))}
        </select>
      );
    case 'time':
      return <input type="datetime-local" {...common} defaultValue={localTime(text)} />;
    case 'file':
      return <input type="file" {...common} accept={shape.keyword<string>('contentMediaType')} />;
    case 'text':
      return <input type="text" {...common} defaultValue={text} />;
    default:
      return (
        <textarea
          {...common}
          rows={3}
          class={kind}
          spellcheck={kind === 'lines'}
          placeholder={kind === 'json' ? 'JSON' : ''}
          defaultValue={kind === 'lines' ? text : (JSON.stringify(initial, null, 2) ?? '')}
        />
      );
  }
}

export function Control({ field, issues }: { field: Field; issues: readonly ValidationIssue[] }): JSX.Element {
  const { path, kind, label, shape, wanted, initial, choices, fields } = field;
  const isInside = (other: string): boolean => other.startsWith(path) && /^[.[]/.test(other.slice(path.length));
  const own = issues.filter((issue) => issue.path === path || (kind !== 'group' && isInside(issue.path)));
  const description = shape.keyword<string>('description');
  const noteId = `about ${path}`.replace(/\s/g, '_');
  const notes = (
    <div id={noteId}>
      {description && <small>{String(description)}</small>}
      {own.map(({ message }) => (
        <small key={message} class="issue">
          {message}
        </small>
      ))}
    </div>
  );
  const title = (
    <>
      {label} {!wanted && initial === undefined && kind !== 'flag' && <small>optional</small>}
    </>
  );

  if (kind === 'group' || kind === 'choices') {
    const checked: unknown[] = Array.isArray(initial) ? initial : [];
    const inner =
      kind === 'group'
        ? fields.map((one) => <Control key={one.path} field={one} issues={issues} />)
        : choices.map((choice, at) => (
            <label key={at} class="flag">
              <input type="checkbox" name={path} value={at} defaultChecked={checked.includes(choice)} /> {shown(choice)}
            </label>
          ));
    if (kind === 'group' && path === 'input')
      return (
        <>
          {notes}
          {inner}
        </>
      );
    return (
      <fieldset class={kind} aria-describedby={noteId}>
        <legend>{title}</legend>
        {inner}
        {kind === 'choices' && takesOwnValues(shape) && (
          <textarea
            name={ownValuesOf(path)}
            rows={2}
            aria-label={`Other values of ${label}`}
            placeholder="Others, one on each line"
            defaultValue={checked.filter((value) => !choices.includes(value)).join('\n')}
          />
        )}
        {notes}
      </fieldset>
    );
  }
  const input = inputFor(field, { 'aria-describedby': noteId, 'aria-invalid': own.length > 0 });
  return (
    <div class="field">
      {kind === 'flag' ? (
        <label class="flag" for={path}>
          {input} {title}
        </label>
      ) : (
        <>
          <label for={path}>{title}</label>
          {input}
        </>
      )}
      {notes}
    </div>
  );
}
