import type { Context } from '../commands/Context';
import { EasyCLError } from '../errors/EasyCLError';
import { type Element, elementOfScalar, type ScalarArrays, type TypedArray } from '../layout/elements';
import { NUMERIC_TYPES } from '../layout/types';
import { api } from '../opencl/api';
import { check } from '../opencl/status';

/** For each channel order: its OpenCL constant, and the number of channels. */
const ORDERS = {
  r: [0x10b0, 1],
  a: [0x10b1, 1],
  rg: [0x10b2, 2],
  ra: [0x10b3, 2],
  rgba: [0x10b5, 4],
  bgra: [0x10b6, 4],
  argb: [0x10b7, 4],
  intensity: [0x10b8, 1],
  luminance: [0x10b9, 1],
} as const;

/**
 * For each channel type: its OpenCL constant, the scalar type that is stored, and the scalar type that a kernel reads.
 */
const CHANNELS = {
  snorm8: [0x10d0, 'char', 'float'],
  snorm16: [0x10d1, 'short', 'float'],
  unorm8: [0x10d2, 'uchar', 'float'],
  unorm16: [0x10d3, 'ushort', 'float'],
  int8: [0x10d7, 'char', 'int'],
  int16: [0x10d8, 'short', 'int'],
  int32: [0x10d9, 'int', 'int'],
  uint8: [0x10da, 'uchar', 'uint'],
  uint16: [0x10db, 'ushort', 'uint'],
  uint32: [0x10dc, 'uint', 'uint'],
  float16: [0x10dd, 'half', 'float'],
  float32: [0x10de, 'float', 'float'],
} as const;

/**
 * A pixel format: a channel order, a hyphen and a channel type, such as `rgba-unorm8` or `r-float32`. A kernel sees
 * `unorm` channels as floats from 0 to 1, and `snorm` channels as floats from -1 to 1. Devices differ in which formats
 * they support.
 */
export type ImageFormat = `${keyof typeof ORDERS}-${keyof typeof CHANNELS}`;

/** The typed array that holds the pixels of format `F` on the host, such as `Uint8Array` for `rgba-unorm8`. */
export type PixelsOf<F extends ImageFormat> = ImageFormat extends F
  ? TypedArray
  : F extends `${string}-${infer Channel extends keyof typeof CHANNELS}`
    ? ScalarArrays[(typeof CHANNELS)[Channel][1]]
    : never;

/** @internal */
export interface PixelFormat {
  /** The `cl_image_format`. */
  readonly code: Uint32Array;
  readonly channels: number;
  readonly element: Element;
  readonly colorType: 'float4' | 'int4' | 'uint4';
}

function supportedFormats(context: Context, flags: number, imageType: number): Map<string, PixelFormat> {
  const count = new Uint32Array(1);
  check('clGetSupportedImageFormats', api.clGetSupportedImageFormats(context.handle, flags, imageType, 0, null, count));
  const codes = new Uint32Array(2 * count[0]!);
  if (codes.length > 0)
    check(
      'clGetSupportedImageFormats',
      api.clGetSupportedImageFormats(context.handle, flags, imageType, count[0]!, codes, null),
    );
  const formats = new Map<string, PixelFormat>();
  for (const [order, [orderCode, channels]] of Object.entries(ORDERS)) {
    for (const [type, [typeCode, stored, read]] of Object.entries(CHANNELS)) {
      if (!codes.some((code, at) => at % 2 === 0 && code === orderCode && codes[at + 1] === typeCode)) continue;
      const element = elementOfScalar(NUMERIC_TYPES.get(stored)!.scalar);
      formats.set(`${order}-${type}`, {
        code: Uint32Array.of(orderCode, typeCode),
        channels,
        element,
        colorType: `${read}4`,
      });
    }
  }
  return formats;
}

/** @internal */
export function pixelFormat(context: Context, name: string, flags: number, imageType: number): PixelFormat {
  const formats = supportedFormats(context, flags, imageType);
  const format = formats.get(name);
  if (format) return format;
  const message = `image: ${context.device.name} does not have the format ${name}. It has: ${[...formats.keys()].join(', ')}.`;
  throw new EasyCLError('UNSUPPORTED', message);
}
