/** An import that ends in `?raw` gives the file's text, which the bundler embeds. */
declare module '*?raw' {
  const text: string;
  export default text;
}
