// The template of random(), which is appended to <easycl/random.h>. A block is one 16-byte output of the generator.
// Integers are written as uints, or as bytes if they are narrower.

// Writes the values of one block that lie between start and end. The first and last blocks may be partly outside.
void put_block(global <%= type %> *out, ulong seed, ulong block, ulong start, ulong end) {
  const <%= type + perBlock %> values = <%= values %>;
  const ulong at = block * <%= perBlock %>;
  if (at >= start && at + <%= perBlock %> <= end) {
    vstore<%= perBlock %>(values, block, out);
    return;
  }
<% for (let lane = 0; lane < perBlock; lane++) { %>
  if (at + <%= lane %> >= start && at + <%= lane %> < end) out[at + <%= lane %>] = values.s<%= lane.toString(16) %>;
<% } %>
}

<% const isWide = shape === 'cpu' && distribution === 'uniform'; %>
<% if (isWide) { %>
// Computes eight blocks at once, one in each vector component. Each 32-bit word is kept in the lower half of a ulong,
// which is the layout that a CPU's widening multiply instruction takes.
void put_eight_blocks(global <%= type %> *out, ulong seed, ulong block) {
  ulong8 a = block + (ulong8)(0, 1, 2, 3, 4, 5, 6, 7), b = a >> 32, c = 0, d = 0;
<% for (let turn = 0; turn < 10; turn++) { %>
  {
    const ulong8 p = (a & 0xFFFFFFFFUL) * EASYCL_PHILOX_M0, q = (c & 0xFFFFFFFFUL) * EASYCL_PHILOX_M1;
    a = (q >> 32) ^ b ^ (seed + <%= turn %>UL * EASYCL_PHILOX_W0);
    c = (p >> 32) ^ d ^ ((seed >> 32) + <%= turn %>UL * EASYCL_PHILOX_W1);
    b = q;
    d = p;
  }
<% } %>
  const ulong8 x = (a & 0xFFFFFFFFUL) | b << 32, y = (c & 0xFFFFFFFFUL) | d << 32;
<% for (const part of [0, 1]) { %>
  {
    const ulong8 bits = (ulong8)(<%= [0, 1, 2, 3].map((lane) => 4 * part + lane).map((lane) => `x.s${lane}, y.s${lane}`).join(', ') %>);
    global <%= type %> *to = out + (block + <%= 4 * part %>) * <%= perBlock %>;
<% if (type === 'float') { %>
    vstore16(convert_float16(as_int16(as_uint16(bits) >> 8)) * 0x1p-24f, 0, to);
<% } else if (type === 'double') { %>
    vstore8(convert_double8(bits >> 11) * 0x1p-53, 0, to);
<% } else if (type === 'uint') { %>
    vstore16(as_uint16(bits), 0, to);
<% } else { %>
<% ['s01', 's23', 's45', 's67'].forEach((lanes, at) => { %>
    vstore16(as_uchar16(bits.<%= lanes %>), <%= at %>, to);
<% }) %>
<% } %>
  }
<% } %>
}
<% } %>

kernel void easycl_random(global <%= type %> *out, ulong seed, ulong start, ulong end) {
  ulong block = start / <%= perBlock %> + get_global_id(0) * <%= chunk %>;
  const ulong stop = min(block + <%= chunk %>, (end + <%= perBlock - 1 %>) / <%= perBlock %>);
  while (block < stop) {
<% if (isWide) { %>
    if (block * <%= perBlock %> >= start && block + 8 <= min(stop, end / <%= perBlock %>)) {
      put_eight_blocks(out, seed, block);
      block += 8;
      continue;
    }
<% } %>
    put_block(out, seed, block++, start, end);
  }
}
