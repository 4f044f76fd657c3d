"use strict";

/** The network on a canvas, which can be moved and zoomed. `scene` is the data's `picture`. */
class Picture {
  constructor(canvas, scene, palette, onPick) {
    Object.assign(this, { canvas, scene, palette, groups: [], marked: () => true, ring: -1 });
    this.names = () => "";
    this.showAll();
    new ResizeObserver(() => this.redraw()).observe(canvas);
    this.listenToPointer(onPick);
    this.listenToKeys();
  }

  /** Pixels for each unit of the scene. */
  get scale() {
    const [width, height] = this.scene.size;
    const fit = Math.min(this.canvas.clientWidth / width, this.canvas.clientHeight / height);
    return 0.94 * fit * this.zoom;
  }

  look(x, y, zoom) {
    Object.assign(this, { x, y, zoom: Math.min(500, Math.max(0.5, zoom)) });
    this.redraw();
  }

  showAll() {
    this.look(this.scene.size[0] / 2, this.scene.size[1] / 2, 1);
  }

  /** Centre a dot, and come close enough to read its name. */
  visit(dot) {
    const [xs, ys, radii] = this.scene.dots;
    this.look(xs[dot], ys[dot], Math.max(1, (8 * this.zoom) / (radii[dot] * this.scale)));
  }

  /** Zoom, and keep one point of the scene where it is. */
  zoomBy(factor, [x, y] = [this.x, this.y]) {
    const before = this.zoom;
    this.look(this.x, this.y, before * factor);
    const kept = before / this.zoom;
    this.look(x + (this.x - x) * kept, y + (this.y - y) * kept, this.zoom);
  }

  pointOf(event) {
    return [
      this.x + (event.offsetX - this.canvas.clientWidth / 2) / this.scale,
      this.y + (event.offsetY - this.canvas.clientHeight / 2) / this.scale,
    ];
  }

  /** The dot under the pointer, or -1. */
  dotAt(event) {
    const [x, y] = this.pointOf(event);
    const [xs, ys, radii] = this.scene.dots;
    let [best, least] = [-1, 4 / this.scale];
    for (let i = 0; i < xs.length; i++) {
      const gap = Math.hypot(xs[i] - x, ys[i] - y) - radii[i];
      if (gap < least) [best, least] = [i, gap];
    }
    return best;
  }

  listenToPointer(onPick) {
    const canvas = this.canvas;
    let drag = null;
    canvas.addEventListener("pointerdown", (event) => {
      drag = { from: this.pointOf(event), pixels: 0 };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!drag) {
        const dot = this.dotAt(event);
        canvas.title = dot < 0 ? "" : this.names(dot);
        return;
      }
      const [dx, dy] = this.pointOf(event).map((now, axis) => drag.from[axis] - now);
      drag.pixels += Math.hypot(dx, dy) * this.scale;
      this.look(this.x + dx, this.y + dy, this.zoom);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (drag && drag.pixels < 4) onPick(this.dotAt(event));
      drag = null;
    });
    canvas.addEventListener("pointercancel", () => (drag = null));
    const wheel = (event) => {
      event.preventDefault();
      this.zoomBy(1.002 ** -(event.deltaY * (event.deltaMode ? 30 : 1)), this.pointOf(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
  }

  listenToKeys() {
    const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    const factors = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };
    this.canvas.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in steps) {
        const [dx, dy] = steps[event.key].map((step) => (60 * step) / this.scale);
        this.look(this.x + dx, this.y + dy, this.zoom);
      } else if (event.key in factors) this.zoomBy(factors[event.key]);
      else return;
      event.preventDefault();
    });
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.draw();
    });
  }

  draw() {
    const { canvas, scene, scale } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const onScreen = ([xs, ys, radii]) =>
      xs.map((_, i) => {
        const x = (xs[i] - this.x) * scale + width / 2;
        const y = (ys[i] - this.y) * scale + height / 2;
        const r = radii[i] * scale;
        return { x, y, r, seen: x > -r && y > -r && x < width + r && y < height + r };
      });
    const circle = ({ x, y }, r) => {
      pen.beginPath();
      pen.arc(x, y, r, 0, 2 * Math.PI);
    };
    const dots = onScreen(scene.dots);
    pen.fillStyle = "#eef1f5";
    for (const disc of onScreen(scene.discs).filter((disc) => disc.seen)) {
      circle(disc, disc.r);
      pen.fill();
    }
    this.drawLinks(pen, dots);
    for (const marked of [false, true]) {
      dots.forEach((dot, i) => {
        if (!dot.seen || this.marked(i) !== marked) return;
        pen.fillStyle = marked ? this.palette[this.groups[i] % this.palette.length] : "#d3d8df";
        circle(dot, Math.max(dot.r, marked && this.chosen ? 2.5 : 1));
        pen.fill();
      });
    }
    if (dots[this.ring]) {
      Object.assign(pen, { strokeStyle: "#000", lineWidth: 2.5 });
      circle(dots[this.ring], dots[this.ring].r + 4);
      pen.stroke();
    }
    this.drawNames(pen, dots);
  }

  /** The ringed dot's links, and as many others in view as can be drawn without delay. */
  drawLinks(pen, dots) {
    const links = this.scene.links;
    const [own, others] = [[], []];
    for (let at = 0; at < links.length; at += 2) {
      const [a, b] = [links[at], links[at + 1]];
      if (a === this.ring || b === this.ring) own.push([a, b]);
      else if ((dots[a].seen && this.marked(a)) || (dots[b].seen && this.marked(b))) {
        if (others.length < 5000) others.push([a, b]);
      }
    }
    const faint = Math.min(0.45, 5 / Math.sqrt(others.length + 1));
    for (const [pairs, alpha] of [[others, faint], [own, 0.9]]) {
      Object.assign(pen, { strokeStyle: `rgba(60, 70, 85, ${alpha})`, lineWidth: 0.8 });
      for (const [a, b] of pairs) {
        pen.beginPath();
        pen.moveTo(dots[a].x, dots[a].y);
        pen.lineTo(dots[b].x, dots[b].y);
        pen.stroke();
      }
    }
  }

  /** Name the dots that are large enough, unless a name would cover another. */
  drawNames(pen, dots) {
    Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", lineWidth: 3 });
    Object.assign(pen, { strokeStyle: "#fff", fillStyle: "#1c2430", lineJoin: "round" });
    const large = [...dots.keys()].filter((i) => dots[i].seen && dots[i].r >= 6 && this.marked(i));
    const taken = [];
    for (const i of [this.ring, ...large.slice(0, 500)].filter((i) => dots[i])) {
      const name = this.names(i).slice(0, 40);
      const box = { x: dots[i].x, y: dots[i].y + 4, half: pen.measureText(name).width / 2 + 2 };
      const covers = (a) => Math.abs(a.y - box.y) < 13 && Math.abs(a.x - box.x) < a.half + box.half;
      if (taken.some(covers)) continue;
      taken.push(box);
      pen.strokeText(name, box.x, box.y);
      pen.fillText(name, box.x, box.y);
    }
  }
}
