import { discrete } from './discrete.js';
import { integrated } from './integrated.js';
import { sparse } from './sparse.js';

// A simulated vendor is a layer at the function table, over Oclgrind. Child processes and worker threads do not see it.
({ discrete, integrated, sparse })[process.env.TEST_VENDOR]();

// Oclgrind's own project looks for races. Doing so visits every live buffer at each launch, and staging makes thousands.
delete process.env.OCLGRIND_DATA_RACES;
