// Hands easycl's buffers and queue to another library: CLBlast's matrix product.
import koffi from 'koffi';

const [ROW_MAJOR, AS_IT_IS] = [101, 111];
const CLBlastSgemm = koffi.load('libclblast.so.1').func(`int CLBlastSgemm(
  int layout, int transposeA, int transposeB, size_t m, size_t n, size_t k, float alpha,
  void *a, size_t offsetA, size_t pitchA, void *b, size_t offsetB, size_t pitchB, float beta,
  void *c, size_t offsetC, size_t pitchC, void **queue, void *event)`);

/** c (m x n) = a (m x k) times b (k x n), queued on the default queue. */
export function sgemm(m, n, k, a, b, c) {
  const queue = [c.getCl().queue.getHandle()];
  const [A, B, C] = [a, b, c].map((buffer) => buffer.getBuffer());
  const status = CLBlastSgemm(ROW_MAJOR, AS_IT_IS, AS_IT_IS, m, n, k, 1, A, 0, k, B, 0, n, 0, C, 0, n, queue, null);
  if (status !== 0) throw new Error(`CLBlastSgemm failed with ${status}`);
  c.markDeviceDirty();
}
