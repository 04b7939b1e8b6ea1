// The template of transpose(). Each group moves one tile, through a copy of it, so that both reads and writes are contiguous.
typedef <%= word %> word_t;

kernel void transpose(global const word_t *x, global word_t *y, long rows, long columns, int tileRows, int tileColumns) {
  const long block = get_group_id(0), across = (columns + tileColumns - 1) / tileColumns;
  const long top = block / across * tileRows, left = block % across * tileColumns;
  const int height = min(rows - top, (long)tileRows), width = min(columns - left, (long)tileColumns);
  global const word_t *from = x + top * columns + left;
  global word_t *to = y + left * rows + top;
<% if (shape === 'cpu') { %>
  // A tile of whole rows or whole columns is contiguous on one side, and stays in the cache with no copy.
  if (width == columns && width <= height) {
    for (int c = 0; c < width; c++)
      for (int r = 0; r < height; r++) to[c * rows + r] = from[r * width + c];
  } else if (height == rows && height < <%= side %>) {
    for (int r = 0; r < height; r++)
      for (int c = 0; c < width; c++) to[c * height + r] = from[r * columns + c];
  } else {
    word_t tile[<%= side * side %>];
    for (int r = 0; r < height; r++)
      for (int c = 0; c < width; c++) tile[r * width + c] = from[r * columns + c];
    for (int c = 0; c < width; c++)
      for (int r = 0; r < height; r++) to[c * rows + r] = tile[r * width + c];
  }
<% } else { %>
  // An odd pitch spreads a column over the banks. It adds at most half to the tile.
  local word_t tile[<%= side * side * 1.5 %>];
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
