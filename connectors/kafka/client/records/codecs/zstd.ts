// Zstandard, through the reference library compiled to WebAssembly.
//
// This file bypasses the package's wrapper, which is why the package's version is pinned exactly. The wrapper loads
// asynchronously, allocates whatever size a frame claims, and fails on large frames that state no size, as Java's do.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Codec } from './codec.js';

interface Library {
  /** The library's memory. The array is replaced whenever the memory grows, so it must not be cached. */
  readonly HEAPU8: Uint8Array;
  instantiateWasm(imports: object, receive: (instance: object) => void): void;
  init(): void;
  _malloc(size: number): number;
  _free(at: number): void;
  _ZSTD_compressBound(size: number): number;
  _ZSTD_getFrameContentSize(at: number, size: number): number;
  _ZSTD_compress(to: number, capacity: number, from: number, size: number, level: number): number;
  _ZSTD_decompress(to: number, capacity: number, from: number, size: number): number;
}

declare const WebAssembly: {
  Module: new (code: Buffer) => object;
  Instance: new (module: object, imports: object) => object;
};

/** The compression level, which is Kafka's default. */
const LEVEL = 3;
const DESTINATION_TOO_SMALL = -70;
const FIRST_CAPACITY = 1 << 20;

export function loadZstd(): Codec {
  const library = instantiate();

  const withMemory = <T>(size: number, use: (at: number) => T): T => {
    const at = library._malloc(size + 1);
    if (at === 0) throw new Error('there is no memory left');
    try {
      return use(at);
    } finally {
      library._free(at);
    }
  };
  const withCopy = <T>(bytes: Buffer, use: (at: number) => T): T =>
    withMemory(bytes.length, (at) => {
      library.HEAPU8.set(bytes, at);
      return use(at);
    });
  /** Lets `write` fill `capacity` bytes, and returns a copy of its output, or undefined if that did not fit. */
  const resultOf = (capacity: number, write: (to: number) => number): Buffer | undefined =>
    withMemory(capacity, (to) => {
      const size = write(to);
      if (size === DESTINATION_TOO_SMALL) return undefined;
      if (size < 0) throw new Error(`error ${-size}`);
      return Buffer.from(library.HEAPU8.subarray(to, to + size));
    });

  return {
    compress: (records) =>
      withCopy(records, (from) => {
        const capacity = library._ZSTD_compressBound(records.length);
        return resultOf(capacity, (to) => library._ZSTD_compress(to, capacity, from, records.length, LEVEL))!;
      }),
    decompress: (frames, limit) =>
      withCopy(frames, (from) => {
        // The result is negative if the frame does not state its size.
        const stated = Number(library._ZSTD_getFrameContentSize(from, frames.length));
        if (stated > limit) return undefined;
        for (let guess = Math.max(FIRST_CAPACITY, frames.length * 16); ; guess *= 4) {
          const capacity = Math.min(guess, limit);
          const records = resultOf(capacity, (to) => library._ZSTD_decompress(to, capacity, from, frames.length));
          if (records !== undefined || capacity === limit) return records;
        }
      }),
  };
}

function instantiate(): Library {
  const load = createRequire(createRequire(import.meta.url).resolve('@bokuweb/zstd-wasm'));
  const { Module: library } = load('./zstd.js') as { Module: Library };
  if (library.HEAPU8 !== undefined) return library;
  const code = new WebAssembly.Module(readFileSync(load.resolve('./zstd.wasm')));
  library.instantiateWasm = (imports, receive) => receive(new WebAssembly.Instance(code, imports));
  library.init();
  return library;
}
