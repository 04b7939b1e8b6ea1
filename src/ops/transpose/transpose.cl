// The template of transpose(). Each work-group moves one tile through a temporary copy, so that reads and writes are
// both contiguous.
typedef <%= word %> word_t;

kernel void transpose(global const word_t *x, global word_t *y, long rows, long columns, int tileRows, int tileColumns) {
  const long block = get_group_id(0), across = (columns + tileColumns - 1) / tileColumns;
  const long top = block / across * tileRows, left = block % across * tileColumns;
  const int height = min(rows - top, (long)tileRows), width = min(columns - left, (long)tileColumns);
  global const word_t *from = x + top * columns + left;
  global word_t *to = y + left * rows + top;
<% if (shape === 'cpu') {
  /** Blocks of 4 x 4 are transposed in vector registers, and the edges one element at a time. */
  const transposeTile = (source, pitch) => { %>
    for (int c = 0; c < width4; c += 4) {
      for (int r = 0; r < height4; r += 4) {
<%   for (let k = 0; k < 4; k++) { %>
        const <%= word %>4 row<%= k %> = vload4(0, <%= source %> + (r + <%= k %>) * <%= pitch %> + c);
<%   } %>
<%   for (let k = 0; k < 4; k++) { %>
        vstore4((<%= word %>4)(<%= [0, 1, 2, 3].map((r) => `row${r}.s${k}`).join(', ') %>), 0, to + (c + <%= k %>) * rows + r);
<%   } %>
      }
    }
    for (int c = width4; c < width; c++)
      for (int r = 0; r < height4; r++) to[c * rows + r] = <%= source %>[r * <%= pitch %> + c];
    for (int r = height4; r < height; r++)
      for (int c = 0; c < width; c++) to[c * rows + r] = <%= source %>[r * <%= pitch %> + c];
<% }; %>
  const int width4 = width & ~3, height4 = height & ~3;
  // A tile of whole rows, or of only a few rows, stays in the cache without a copy.
  if (width == columns || height <= 8) {
<% transposeTile('from', 'columns'); %>
  } else {
    // Rows are padded so that the elements of a column fall into different cache sets.
    word_t tile[<%= tile.rows * (tile.columns + 16) %>];
    const int pitch = width + 16;
    for (int r = 0; r < height; r++)
      for (int c = 0; c < width; c++) tile[r * pitch + c] = from[r * columns + c];
<% transposeTile('tile', 'pitch'); %>
  }
<% } else { %>
  // An odd row pitch puts the elements of a column in different banks of local memory. It makes the tile at most half
  // as large again.
  local word_t tile[<%= tile.rows * tile.columns * 1.5 %>];
  const int pitch = width | 1, lane = get_local_id(0), lanes = get_local_size(0);
  for (int k = lane; k < height * width; k += lanes) {
    const int r = k / width, c = k - r * width;
    tile[r * pitch + c] = from[r * columns + c];
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int k = lane; k < height * width; k += lanes) {
    const int c = k / height, r = k - c * height;
    to[c * rows + r] = tile[r * pitch + c];
  }
<% } %>
}
