// Between an axis's values and its pixels.

import { significant } from "./format.js";

export class Scale {
  /** @param {number[]} range @param {number[]} pixels @param {boolean} logarithmic */
  constructor(range, pixels, logarithmic = false) {
    this.range = range;
    this.pixels = pixels;
    this.logarithmic = logarithmic;
    this.warp = logarithmic ? Math.log : (/** @type {number} */ value) => value;
    this.start = this.warp(range[0]);
    this.slope = (pixels[1] - pixels[0]) / (this.warp(range[1]) - this.start);
  }

  /** @param {number} value */
  pixel(value) {
    return Math.max(-1e6, Math.min(1e6, this.pixels[0] + this.slope * (this.warp(value) - this.start)));
  }

  /** Stays within the range. @param {number} pixel */
  value(pixel) {
    const warped = this.start + (pixel - this.pixels[0]) / this.slope;
    return Math.max(this.range[0], Math.min(this.range[1], this.logarithmic ? Math.exp(warped) : warped));
  }

  /** Round values at least `spacing` pixels apart. @param {number} spacing @returns {[number, string][]} */
  ticks(spacing) {
    const [low, high] = this.range;
    const perUnit = Math.abs(this.slope);
    if (this.logarithmic) {
      const digits = perUnit * Math.LN2 > 0.55 * spacing ? [1, 2, 5] : [1];
      const values = [0, 1, 2, 3, 4, 5].flatMap((decade) => digits.map((digit) => digit * 10 ** decade));
      return values
        .filter((hz) => hz >= low && hz <= high)
        .map((hz) => [hz, hz < 1000 ? `${hz}` : `${hz / 1000}k`]);
    }
    const decade = 10 ** Math.floor(Math.log10(spacing / perUnit));
    const step = decade * ([1, 2, 5].find((digit) => digit * decade * perUnit >= spacing) ?? 10);
    const first = Math.ceil(low / step);
    const values = Array.from(
      { length: Math.floor(high / step) - first + 1 },
      (_, index) => (first + index) * step,
    );
    return values.map((value) => [value, significant(value, 6)]);
  }
}
