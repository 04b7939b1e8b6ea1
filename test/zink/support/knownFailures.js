const TWO_DRIVERS = { fails: 'it needs PoCL and Oclgrind beside the driver' };

/**
 * The device tests that zink cannot pass, by file and name. One that `fails` still runs, and must fail. One that `crashes`
 * cannot run. ../driverFaults.js shows the driver's faults with bare kernels.
 */
export const KNOWN_FAILURES = {
  'test/easycl/devices.test.js': {
    'a device reports its name, type and limits': { fails: "it expects rusticl's CPU device" },
    'with a CPU and a GPU, the factories and variables choose between them': TWO_DRIVERS,
  },
  'test/easycl/programs.test.js': { 'the example splits one job over two devices': TWO_DRIVERS },
  'test/layout/struct.test.js': {
    'half conversion agrees with the device': { fails: 'a half that is stored and loaded again is not rounded' },
  },
  'test/wrappers/images.test.js': {
    'a 3D image starts as zeros, and is filled, written and read in part': { fails: 'a 3D image is sampled as ones' },
    'pixels are copied to and from buffers': { fails: 'rusticl 25 misplaces a copy at an offset, so it is refused' },
  },
};
