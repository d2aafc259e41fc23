// Prints as JSON what libheif reads of a file's TAI boxes. Usage: node libheif.js MODULE FILE
'use strict';
const crypto = require('crypto');
const fs = require('fs');

const lib = require(process.argv[2] + '/wasm-bundle');
const file = fs.readFileSync(process.argv[3]);
const memory = () => new DataView(lib.HEAPU8.buffer);
const error = lib._malloc(12);
const result = lib._malloc(4);

// A C function returns its heif_error through a first argument. This one's result is its last.
function call(name, ...args) {
  memory().setUint32(result, 0, true);
  lib['_heif_' + name](error, ...args, result);
  const code = memory().getUint32(error, true);
  if (code !== 0 && code !== lib.heif_error_End_of_sequence.value) {
    const text = memory().getUint32(error + 8, true);
    throw new Error(name + ': ' + Buffer.from(lib.HEAPU8.subarray(text, lib.HEAPU8.indexOf(0, text))));
  }
  return memory().getUint32(result, true);
}

// The offsets are those of heif_tai_clock_info and heif_tai_timestamp_packet.
const clockAt = (p) => p ? {
  Uncertainty: String(memory().getBigUint64(p + 8, true)),
  Resolution: memory().getUint32(p + 16, true),
  Drift: memory().getInt32(p + 20, true),
  Type: lib.HEAPU8[p + 24],
} : {};
const packetsAt = (p) => p ? [{
  Nanos: String(memory().getBigUint64(p + 8, true)),
  InSync: lib.HEAPU8[p + 16] !== 0,
  Failed: lib.HEAPU8[p + 17] !== 0,
  Modified: lib.HEAPU8[p + 18] !== 0,
}] : [];

function readTrack(context) {
  const track = lib._heif_context_get_track(context, 0);
  const found = { Clock: clockAt(lib._heif_track_get_tai_clock_info_of_first_cluster(track)), Packets: [] };
  for (let sample; (sample = call('track_get_next_raw_sequence_sample', track));) {
    found.Packets.push(...packetsAt(lib._heif_raw_sequence_sample_get_tai_timestamp(sample)));
  }
  return found;
}

async function readImage(context) {
  const id = call('context_get_primary_image_ID', context);
  const image = new lib.HeifDecoder().decode(file)[0];
  const [width, height] = [image.get_width(), image.get_height()];
  const pixels = await new Promise((done) => image.display({ data: new Uint8ClampedArray(4 * width * height), width, height }, done));
  return {
    Clock: clockAt(call('item_get_property_tai_clock_info', context, id)),
    Packets: packetsAt(call('item_get_property_tai_timestamp', context, id)),
    Picture: crypto.createHash('sha256').update(pixels.data).digest('hex'),
  };
}

async function main() {
  const context = lib._heif_context_alloc();
  const data = lib._malloc(file.length);
  lib.HEAPU8.set(file, data);
  call('context_read_from_memory_without_copy', context, data, file.length, 0);
  console.log(JSON.stringify(lib._heif_context_has_sequence(context) ? readTrack(context) : await readImage(context)));
}

main();
