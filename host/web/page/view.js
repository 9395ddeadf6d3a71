// Draws a snapshot: the frame, a coloured quantity, flags, arrows and the mask's polygons.

const PALETTES = {
  speed: [[68, 1, 84], [65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [253, 231, 37]],
  vorticity: [[140, 215, 255], [40, 110, 200], [16, 20, 28], [205, 75, 45], [255, 205, 130]],
  image: [[0, 0, 0], [255, 255, 255]],
};
const FLAG_COLOURS = [null, [255, 70, 60, 200], [150, 150, 150, 170], [20, 24, 30, 215]];
const ARROW_SPACING = 24; // px of the screen

export function colour(layer, share) {
  const stops = PALETTES[layer];
  const at = Math.min(Math.max(share, 0), 0.9999) * (stops.length - 1);
  const index = Math.floor(at);
  return stops[index].map((value, c) => value + (at - index) * (stops[index + 1][c] - value));
}

export function decode(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const shot = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const nodes = shot.columns * shot.rows;
  const floats = (k) => new Float32Array(buffer, 4 + length + 4 * k * nodes, nodes);
  [shot.u, shot.v, shot.vorticity] = [0, 1, 2].map(floats);
  shot.speed = shot.u.map((u, k) => Math.sqrt(u * u + shot.v[k] ** 2));
  shot.flag = new Uint8Array(buffer, 4 + length + 12 * nodes, nodes);
  shot.image = new Uint8Array(buffer, 4 + length + 13 * nodes);
  return shot;
}

/** A canvas whose pixel k is table[index(k)], with RGBA packed into 32 bits. */
function raster(width, height, table, index) {
  const pixels = new ImageData(width, height);
  const words = new Uint32Array(pixels.data.buffer);
  for (let k = 0; k < words.length; k++) words[k] = table[index(k)];
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}

const packed = (colours) => new Uint32Array(Uint8ClampedArray.from(colours.flat()).buffer);
const ramp = (layer, alpha) => packed(Array.from({ length: 256 }, (_, k) => [...colour(layer, k / 255), alpha]));
const RAMPS = { image: ramp("image", 255), speed: ramp("speed", 222), vorticity: ramp("vorticity", 222) };
const FLAGS = packed(FLAG_COLOURS.map((rgba) => rgba ?? [0, 0, 0, 0]));

export class View {
  layer = "vorticity";
  arrows = true;
  flags = true;
  polygons = [];
  sketch = [];
  shot = null;
  top = { speed: 0, vorticity: 0 }; // of each colour scale

  constructor(canvas) {
    this.canvas = canvas;
  }

  /** The scales follow the flow slowly, so that the colours do not flicker. */
  show(shot) {
    this.shot = shot;
    for (const name of ["speed", "vorticity"]) {
      const sample = shot[name].filter((value, k) => k % 7 === 0 && shot.flag[k] === 0 && !Number.isNaN(value));
      const high = sample.map(Math.abs).sort()[Math.floor(0.995 * sample.length)] ?? this.top[name];
      const jumped = high > 2 * this.top[name] || high < 0.3 * this.top[name];
      this.top[name] += (jumped ? 1 : 0.1) * (high - this.top[name]);
    }
    this.draw();
  }

  range() {
    const top = this.top[this.layer === "image" ? "speed" : this.layer] || 1;
    return [this.layer === "vorticity" ? -top : 0, top];
  }

  /** Where the frame lies on the canvas, in CSS pixels. */
  placement() {
    const { clientWidth, clientHeight } = this.canvas;
    const zoom = Math.min((clientWidth - 32) / this.shot.width, (clientHeight - 32) / this.shot.height);
    return { zoom, left: (clientWidth - zoom * this.shot.width) / 2, top: (clientHeight - zoom * this.shot.height) / 2 };
  }

  toFrame(event) {
    const { zoom, left, top } = this.placement();
    return [(event.offsetX - left) / zoom - 0.5, (event.offsetY - top) / zoom - 0.5];
  }

  draw() {
    const { canvas, shot } = this;
    if (!shot) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const context = canvas.getContext("2d");
    const { zoom, left, top } = this.placement();
    context.scale(devicePixelRatio, devicePixelRatio);
    context.transform(zoom, 0, 0, zoom, left + zoom / 2, top + zoom / 2);
    const frame = [-0.5, -0.5, shot.width, shot.height];
    context.rect(...frame);
    context.clip();
    context.drawImage(raster(shot.imageWidth, shot.imageHeight, RAMPS.image, (k) => shot.image[k]), ...frame);

    const half = shot.spacing / 2;
    const grid = [shot.x0 - half, shot.y0 - half, shot.columns * shot.spacing, shot.rows * shot.spacing];
    if (this.layer !== "image") {
      const [low, high] = this.range();
      const values = shot[this.layer];
      const level = (k) => Math.round(255 * Math.min(Math.max((values[k] - low) / (high - low), 0), 1));
      context.drawImage(raster(shot.columns, shot.rows, RAMPS[this.layer], level), ...grid);
    }
    context.imageSmoothingEnabled = false;
    const flag = (k) => (this.flags || shot.flag[k] === 3 ? shot.flag[k] : 0);
    context.drawImage(raster(shot.columns, shot.rows, FLAGS, flag), ...grid);
    if (this.arrows) this.drawArrows(context, zoom);
    for (const polygon of this.polygons) this.drawPolygon(context, zoom, polygon, true);
    this.drawPolygon(context, zoom, this.sketch, false);
  }

  drawArrows(context, zoom) {
    const { shot } = this;
    const step = Math.max(1, Math.round(ARROW_SPACING / (zoom * shot.spacing)));
    const gain = (0.95 * step * shot.spacing) / (this.top.speed || 1);
    context.beginPath();
    for (let row = step >> 1; row < shot.rows; row += step) {
      for (let column = step >> 1; column < shot.columns; column += step) {
        const k = row * shot.columns + column;
        if (shot.flag[k] > 1) continue;
        const [dx, dy] = [gain * shot.u[k], gain * shot.ySign * shot.v[k]];
        const [x, y] = [shot.x0 + column * shot.spacing + dx / 2, shot.y0 + row * shot.spacing + dy / 2];
        context.moveTo(x - dx, y - dy);
        context.lineTo(x, y);
        context.moveTo(x - 0.3 * dx - 0.16 * dy, y - 0.3 * dy + 0.16 * dx);
        context.lineTo(x, y);
        context.lineTo(x - 0.3 * dx + 0.16 * dy, y - 0.3 * dy - 0.16 * dx);
      }
    }
    context.lineWidth = 1.1 / zoom;
    context.strokeStyle = this.layer === "image" ? "#ffe14d" : "#ffffffcc";
    context.stroke();
  }

  drawPolygon(context, zoom, corners, closed) {
    context.beginPath();
    for (const [x, y] of corners) context.lineTo(x, y);
    if (closed) context.closePath();
    context.lineWidth = 1.5 / zoom;
    context.strokeStyle = context.fillStyle = "#f2b84b";
    context.stroke();
    if (!closed) for (const [x, y] of corners) context.fillRect(x - 3 / zoom, y - 3 / zoom, 6 / zoom, 6 / zoom);
  }
}
