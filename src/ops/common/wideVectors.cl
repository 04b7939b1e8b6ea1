// Clang warns when a call passes a vector that is wider than the CPU's registers, since code compiled for another CPU
// would pass it differently. A driver compiles a kernel and its built-ins for one CPU. Clang before 11 does not know
// the warning.
#ifdef __clang__
#pragma clang diagnostic ignored "-Wunknown-warning-option"
#pragma clang diagnostic ignored "-Wpsabi"
#endif
