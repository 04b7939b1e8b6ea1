import { DEVICE, PROGRAM, STATUS } from '../../src/opencl/constants';
import { answer, intercept, presentAs } from './layer.js';

/** A driver with none of what OpenCL leaves optional: argument info, `double` and binaries. */
export function sparse() {
  presentAs(
    { platform: 'Sparse OpenCL', vendor: 'Nobody', name: 'Simulated sparse GPU' },
    { [DEVICE.EXTENSIONS]: 'cl_khr_byte_addressable_store' },
  );
  intercept('clGetKernelArgInfo', () => STATUS.KERNEL_ARG_INFO_NOT_AVAILABLE);
  intercept('clGetProgramInfo', (below, values) =>
    values[1] === PROGRAM.BINARY_SIZES ? answer(values, 0) : below(...values),
  );
  // The compiler below has the type and its macro, so they get unknown names of the same length.
  intercept('clCreateProgramWithSource', (below, values) => {
    const text = values[2].join('').replace(/\bdouble(?=(2|3|4|8|16)?\b)/g, 'no_f64');
    return below(...values.with(2, [text.replaceAll('cl_khr_fp64', 'cl_not_fp64')]));
  });
}
