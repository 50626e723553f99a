import { element } from "../../element";

const SIZE = 320;
/** How many darts of one batch are drawn. More would only paint over each other. */
const MAX_DRAWN_DARTS = 400;

/** A canvas that shows random darts on a square with a quarter circle in it. */
export class Board {
  readonly canvas = element("canvas", {
    width: SIZE,
    height: SIZE,
    role: "img",
    ariaLabel: "The darts so far",
  });
  readonly caption = element("p", { className: "muted" }, "Waiting for a call.");
  readonly #context = this.canvas.getContext("2d");
  #inView = false;

  constructor() {
    new IntersectionObserver((changes) => {
      this.#inView = changes.at(-1)?.isIntersecting === true;
    }).observe(this.canvas);
  }

  get isVisible(): boolean {
    return this.#inView && !document.hidden;
  }

  clear(): void {
    this.#context?.clearRect(0, 0, SIZE, SIZE);
  }

  /** Returns how many of the darts fell within the circle. */
  throwDarts(count: number): number {
    let hits = 0;
    for (let dart = 0; dart < count; dart++) {
      const [x, y] = [Math.random(), Math.random()];
      const hit = x * x + y * y <= 1;
      hits += Number(hit);
      if (this.#context && dart < MAX_DRAWN_DARTS) {
        this.#context.fillStyle = hit ? "#3b6cf0" : "#e8833a";
        this.#context.fillRect(x * SIZE, (1 - y) * SIZE, 1.5, 1.5);
      }
    }
    return hits;
  }
}
