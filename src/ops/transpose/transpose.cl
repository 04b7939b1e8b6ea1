// The template of transpose(). Each group moves one tile, through a copy of it, so that both reads and writes are contiguous.
typedef <%= word %> word_t;

kernel void transpose(global const word_t *x, global word_t *y, long rows, long columns, int tileRows, int tileColumns) {
  const long block = get_group_id(0), across = (columns + tileColumns - 1) / tileColumns;
  const long top = block / across * tileRows, left = block % across * tileColumns;
  const int height = min(rows - top, (long)tileRows), width = min(columns - left, (long)tileColumns);
  global const word_t *from = x + top * columns + left;
  global word_t *to = y + left * rows + top;
<% if (shape === 'cpu') {
  /** Blocks of 4 x 4 are turned in vector registers, and the edges one element at a time. */
  const turn = (source, pitch) => { %>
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
  // Whole rows, or a few rows, stay in the cache with no copy.
  if (width == columns || height <= 8) {
<% turn('from', 'columns'); %>
  } else {
    // The padding spreads a column over the cache's sets.
    word_t tile[<%= tile.rows * (tile.columns + 16) %>];
    const int pitch = width + 16;
    for (int r = 0; r < height; r++)
      for (int c = 0; c < width; c++) tile[r * pitch + c] = from[r * columns + c];
<% turn('tile', 'pitch'); %>
  }
<% } else { %>
  // An odd pitch spreads a column over the banks. It adds at most half to the tile.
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
