// The frequency response of an impulse response.

const SHORTEST_TRANSFORM = 16384;

/** @param {number[]} samples @param {number} rateHz */
export function frequencyResponse(samples, rateHz) {
  const size = Math.max(SHORTEST_TRANSFORM, 2 ** Math.ceil(Math.log2(samples.length)));
  const [real, imaginary] = transform(samples, size);
  const bins = Array.from({ length: size / 2 + 1 }, (_, bin) => bin);
  return {
    hz: bins.map((bin) => (bin * rateHz) / size),
    db: bins.map((bin) => 20 * Math.log10(Math.hypot(real[bin], imaginary[bin]) + 1e-15)),
    degrees: bins.map((bin) => (Math.atan2(imaginary[bin], real[bin]) * 180) / Math.PI),
  };
}

/** A radix-2 FFT. @param {number[]} samples @param {number} size A power of two, at least their number. */
function transform(samples, size) {
  const [real, imaginary] = [new Float64Array(size), new Float64Array(size)];
  samples.forEach((sample, index) => {
    let reversed = 0;
    for (let bit = 1; bit < size; bit *= 2) reversed = 2 * reversed + (index & bit ? 1 : 0);
    real[reversed] = sample;
  });
  for (let half = 1; half < size; half *= 2) {
    for (let offset = 0; offset < half; offset++) {
      const [cos, sin] = [Math.cos((Math.PI * offset) / half), -Math.sin((Math.PI * offset) / half)];
      for (let even = offset; even < size; even += 2 * half) {
        const odd = even + half;
        const turnedReal = cos * real[odd] - sin * imaginary[odd];
        const turnedImaginary = sin * real[odd] + cos * imaginary[odd];
        real[odd] = real[even] - turnedReal;
        imaginary[odd] = imaginary[even] - turnedImaginary;
        real[even] += turnedReal;
        imaginary[even] += turnedImaginary;
      }
    }
  }
  return [real, imaginary];
}
