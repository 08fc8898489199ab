"""Writes the files beside it, with pyarrow 24. The tests read them, and do not run this."""
from pathlib import Path

import pyarrow as pa
from pyarrow import feather, parquet

here = Path(__file__).parent

# The text is over 64 KiB, so that an LZ4 frame has several blocks.
count = 3000
tides = pa.table({
    'port': pa.array([['Brest', 'Oslo', None][n % 3] for n in range(count)]).dictionary_encode(),
    'metres': [n % 8 / 4 for n in range(count)],
    'note': [f'{n % 7} is the height of the tide at noon' for n in range(count)],
})
for codec in ['lz4', 'zstd']:
    feather.write_feather(tides, here / f'tides.{codec}.feather', compression=codec)
with pa.ipc.new_stream(here / 'tides.lz4.arrows', tides.schema, options=pa.ipc.IpcWriteOptions(compression='lz4')) as stream:
    stream.write_table(tides, max_chunksize=2000)

times = pa.table({
    'nano': pa.array([1893456000123456789, -1, None], pa.timestamp('ns')),
    'micro': pa.array([0, None, 1893456000123456], pa.timestamp('us', 'UTC')),
    'whole': pa.array([1893456000123000000, 0, None], pa.timestamp('ns')),
    'nested': pa.array([{'at': [1], 'day': 1}, None, None], pa.struct({'at': pa.list_(pa.timestamp('ns')), 'day': pa.date32()})),
})
far = pa.table({
    'n': pa.array([1], pa.int32()),
    'micro': pa.array([9089380393200000000], pa.timestamp('us')),
    'milli': pa.array([9089380393200000], pa.timestamp('ms')),
    'day': pa.array([105201161], pa.date32()),
})
for name, table in [('times', times), ('far', far)]:
    feather.write_feather(table, here / f'{name}.feather')
    parquet.write_table(table, here / f'{name}.parquet', store_schema=False)
parquet.write_table(times.select(['nano']), here / 'int96.parquet', use_deprecated_int96_timestamps=True, store_schema=False)
feather.write_feather(times.select(['nano']), here / 'plain.arrow', compression='uncompressed')
