// A quarter of msgpackr serves options that `src/core/base/codec/message-pack.ts` never sets, and every page would download
// it. With those options as constants, a minifier drops their code. A name that msgpackr stops using only costs bytes.
import { readFileSync } from 'node:fs';

// biome-ignore format: a table
const NEVER_SET = [
  'structuredClone', 'bundleStrings', 'moreTypes', 'useBigIntExtension', 'largeBigIntToFloat', 'largeBigIntToString',
  'useFloat32', 'int64AsType', 'saveStructures', 'getStructures', 'progressiveRecords', 'sequential', 'skipValues',
  'coercibleKeyAsNumber', 'freezeData', 'mapAsEmptyObject', 'setAsEmptyObject', 'onInvalidDate', '_writeStruct', '_readStruct',
];

/** Matches where an option is read, and not where it is assigned or called. */
const readOf = (names) =>
  new RegExp(String.raw`\b(?:this|packr|currentUnpackr|options)\.(?:${names.join('|')})\b(?! =[^=]|\()`, 'g');

const UNUSED_WRITERS = [
  // Conditions on the state for records, bundled strings and references, which the writer has only with those options.
  [/(?<=if \((?:\w+ && )?)(?:structures|bundledStrings|referenceMap)(?=\)| &&)/g, 'false'],
  // A minifier keeps a local function that only dropped code calls.
  [
    /(?<=const (?:newRecord|insertNewRecord|rebuildTransitions|resetStructures|writeStruct) = )/g,
    'true ? undefined : ',
  ],
];

/** The readers of what only those options write: records, and the extensions but for undefined (0) and dates (0xff). */
const UNUSED_READERS = [
  [/^(?=currentExtensions\[0x[4-7]\w\] = )/gm, 'if (false) '],
  [/\bvalue == 0x72\b|\bcurrentStructures\[token & 0x3f\]/g, 'false'],
  [/(?<=if \()structure(?=\) \{\s+if \(!structure\.read\))/g, 'false'],
  // Only an extension of the caller's could read inside a read.
  [/(?<=if \()src(?=\) \{\s+\/\/ re-entrant)/g, 'false'],
];

/** A minifier keeps every method of a class. */
const UNUSED_METHODS = /^\t(?:unpackMultiple|_mergeStructures|useBuffer|clearSharedData)\(.*\{\r?\n[\s\S]*?^\t\}/gm;

/** msgpackr keeps a buffer of up to 1 GiB for its next use, so one photo would cost a page its size for good. */
const LARGEST_KEPT_BUFFER = /(?<=target\.length > )0x40000000/g;

export const trimMsgpackr = {
  name: 'trim-msgpackr',
  setup(esbuild) {
    esbuild.onLoad({ filter: /msgpackr[\\/](un)?pack\.js$/ }, ({ path }) => {
      const text = readFileSync(path, 'utf8')
        .replace(readOf(['useRecords']), 'false')
        .replace(readOf(NEVER_SET), 'undefined')
        .replace(UNUSED_METHODS, '')
        .replace(LARGEST_KEPT_BUFFER, '0x400000');
      const unused = path.endsWith('unpack.js') ? UNUSED_READERS : UNUSED_WRITERS;
      return { contents: unused.reduce((code, [pattern, constant]) => code.replace(pattern, constant), text) };
    });
  },
};
