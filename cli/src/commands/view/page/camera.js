// Which part of the map is on the screen.

const MOST_ZOOM = 6;
/** The room that is left around what is shown, in pixels. */
const MARGIN = { x: 48, top: 56, bottom: 90 };

export class Camera {
  x = 0;
  y = 0;
  scale = 1;
  /** Whether the last press has moved the map, and so is no click. */
  wasDragged = false;

  /** @param {HTMLElement} screen @param {() => void} redraw */
  constructor(screen, redraw) {
    this.screen = screen;
    this.redraw = redraw;
    screen.addEventListener("wheel", (event) => {
      event.preventDefault();
      const { left, top } = screen.getBoundingClientRect();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 400), event.clientX - left, event.clientY - top);
    });
    screen.addEventListener("pointerdown", (press) => {
      const [x, y, released] = [this.x, this.y, new AbortController()];
      const { signal } = released;
      this.wasDragged = false;
      /** @param {PointerEvent} event */
      const drag = (event) => {
        const [across, down] = [event.clientX - press.clientX, event.clientY - press.clientY];
        this.wasDragged ||= Math.hypot(across, down) > 4;
        [this.x, this.y] = [x + across, y + down];
        redraw();
      };
      addEventListener("pointermove", drag, { signal });
      for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => released.abort(), { signal });
    });
  }

  /** @param {{x: number, y: number}} place @returns {[number, number]} */
  project(place) {
    return [place.x * this.scale + this.x, place.y * this.scale + this.y];
  }

  /** Zooms about a point of the screen. @param {number} factor */
  zoom(factor, x = this.screen.clientWidth / 2, y = this.screen.clientHeight / 2) {
    const change = Math.min(MOST_ZOOM, Math.max(0.01, this.scale * factor)) / this.scale;
    [this.x, this.y, this.scale] = [x + (this.x - x) * change, y + (this.y - y) * change, this.scale * change];
    this.redraw();
  }

  /** @param {{x: number, y: number}[]} places @param {number} most The largest scale. */
  show(places, most) {
    const { clientWidth, clientHeight } = this.screen;
    if (!places.length || !clientWidth) return;
    const [[left, right], [top, bottom]] = [places.map((own) => own.x), places.map((own) => own.y)].map((all) => [
      all.reduce((a, b) => Math.min(a, b)),
      all.reduce((a, b) => Math.max(a, b)),
    ]);
    const width = Math.max(50, clientWidth - 2 * MARGIN.x);
    const height = Math.max(50, clientHeight - MARGIN.top - MARGIN.bottom);
    this.scale = Math.min(most, width / (right - left), height / (bottom - top));
    this.x = (clientWidth - (left + right) * this.scale) / 2;
    this.y = MARGIN.top + (height - (top + bottom) * this.scale) / 2;
    this.redraw();
  }
}
