import { api } from './api';
import { CONTEXT_PLATFORM } from './constants';
import type { DeviceInfo } from './devices';
import type { DriverContext } from './DriverContext';
import { type ContextHandle, type QueueHandle, words } from './handles';
import { create } from './status';

export function createContext({ id, platform }: DeviceInfo): ContextHandle {
  const properties = words([CONTEXT_PLATFORM, platform.id, 0]);
  return create('clCreateContext', (status) => api.clCreateContext(properties, 1, words([id]), null, null, status));
}

export function createQueue({ handle, deviceHandle }: DriverContext, properties: number): QueueHandle {
  return create('clCreateCommandQueue', (status) => api.clCreateCommandQueue(handle, deviceHandle, properties, status));
}
