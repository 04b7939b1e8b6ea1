import { afterAll, describe, expect, test, vi } from 'vitest';
import { DeviceGroup, EasyCL } from '../../src/index';

const [device] = EasyCL.devices();

describe.each([false, true])('the rewritten kernel means what the original does (checked: %s)', (checked) => {
  const group = DeviceGroup.create([device, device], { checked });
  afterAll(() => group.dispose());
  const run = (source, options) => {
    const y = new Int8Array(8);
    group.buildKernelFromString(source, 'name', options).out(y).run1d(8, 1);
    return [...y];
  };

  test('__func__ names the function that the user wrote', () => {
    const source = `char helper(void) { return sizeof(__FUNCTION__) + get_group_id(0); }
      kernel void name(global char *y) { y[get_global_id(0)] = 10 * sizeof(__func__) + helper(); }`;
    expect(run(source)).toEqual([57, 58, 59, 60, 61, 62, 63, 64]);
  });

  test('#pragma pack applies to a struct that a function defines', () => {
    vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const source = `#pragma pack(push, 1)
      kernel void name(global char *y) { struct s { char c; int v; }; y[get_global_id(0)] = sizeof(struct s); }
      #pragma pack(pop)`;
    expect(run(source)).toEqual(Array(8).fill(5));
  });

  test('OpenCL C 1.1 is rewritten too', () => {
    const source = `int group(void) { return get_group_id(0); }
      kernel void name(global char *y) { y[get_global_id(0)] = group(); }`;
    expect(run(source, '-cl-std=CL1.1')).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
  });
});
