// Patches as discs, or a network as nodes and links.

export class PointPicture {
  constructor(canvas, map) {
    Object.assign(this, { canvas, map });
  }

  fit() {
    const { canvas, map } = this;
    if (canvas.width !== map.width || canvas.height !== map.height) [canvas.width, canvas.height] = [map.width, map.height];
    this.image = new ImageData(map.width, map.height);
  }

  /** `colours` has a pixel for each site. */
  draw(colours) {
    const { owner, cover, links, backdrop } = this.map;
    const pixels = new Uint32Array(this.image.data.buffer);
    for (let place = 0; place < owner.length; place++) {
      if (cover[place]) {
        const own = colours[owner[place]];
        pixels[place] = (own & 0xffffff) | (((cover[place] * ((own >>> 24) + 1)) >> 8) << 24);
      }
    }
    const context = this.canvas.getContext("2d");
    context.putImageData(this.image, 0, 0);
    context.globalCompositeOperation = "destination-over";
    if (links.length) context.drawImage(backdrop, 0, 0);
  }
}
