// What a result means, in plain words.

import { h, warningList } from "../dom.js";
import { band, count, figure, fitList, hertz } from "../format.js";

/** The figures of the worst fit that the controller was designed for. None if one of them is unstable. @param {Result} result */
export function worstFigures({ fits }) {
  const designedFor = fits.filter((fit) => fit.designed_for);
  const chosen = designedFor.every((fit) => fit.stable) ? designedFor : [];
  const worst = (
    /** @type {typeof Math.min} */ worse,
    /** @type {(fit: FitReport) => number | null | undefined} */ pick,
  ) => {
    const values = chosen.map(pick).filter((value) => value != null);
    return values.length > 0 ? worse(...values) : null;
  };
  const [low, high] = [
    worst(Math.max, (fit) => fit.attenuation_band_hz?.[0]),
    worst(Math.min, (fit) => fit.attenuation_band_hz?.[1]),
  ];
  const isShared =
    low !== null && high !== null && low < high && chosen.every((fit) => fit.attenuation_band_hz);
  return {
    stable: chosen.length > 0,
    attenuation: worst(Math.min, (fit) => fit.attenuation_db),
    simulated: worst(Math.min, (fit) => fit.simulated_attenuation_db),
    band: isShared ? /** @type {[number, number]} */ ([low, high]) : null,
    amplification: worst(Math.max, (fit) => fit.max_ear_drum_amplification_db),
    gainMargin: worst(Math.min, (fit) => fit.gain_margin_db),
    phaseMargin: worst(Math.min, (fit) => fit.phase_margin_deg),
  };
}

/** Where the figures hold. @param {Result} result */
export function listeningPoint({ warnings }) {
  return warnings.some(({ code }) => code === "no_ear_drum_path") ? "inner microphone" : "ear drum";
}

/** @param {Result} result @param {(fit: FitReport) => boolean} test */
function fitsWhere({ fits }, test) {
  return fits.flatMap((fit, index) => (test(fit) ? [index] : []));
}

/** @param {Result} result @returns {[string, string]} The tone and the sentence. */
function headline(result) {
  const { stable, attenuation } = worstFigures(result);
  const unstable = fitsWhere(result, (fit) => !fit.stable);
  if (!stable) return ["bad", `Do not use: it would howl on ${fitList(unstable)}`];
  if (!result.stability.stable_on_blends)
    return ["bad", "Do not use: it could howl between one fit and another"];
  if (!result.verified) return ["bad", "Not verified: it is stable, but breaks a limit"];
  const gain = `${figure(attenuation, "dB")} less noise at the ${listeningPoint(result)}`;
  if (unstable.length > 0) return ["warn", `${gain}, but it would howl on ${fitList(unstable)}`];
  if (result.warnings.some(({ code }) => code === "no_useful_attenuation"))
    return ["warn", "Verified, but it gives no useful attenuation"];
  if (result.validation.some((fold) => !fold.stable))
    return ["warn", `${gain}, but an unmeasured fit could howl`];
  if (result.warnings.some(({ code }) => code === "fragile"))
    return ["warn", `Verified: ${gain}, but a slight change of the microphone could make it howl`];
  return ["good", `Verified: ${gain}`];
}

/** @param {Result} result */
function coverage(result) {
  const [chosen, shared] = [fitsWhere(result, (fit) => fit.designed_for), worstFigures(result).band];
  const which =
    chosen.length < result.fits.length
      ? fitList(chosen)
      : chosen.length === 1
        ? "the one measured fit"
        : `all ${count(chosen.length, "fit")}`;
  const leftOut = (/** @type {(fit: FitReport) => boolean} */ test, /** @type {string} */ state) => {
    const fits = fitsWhere(result, (fit) => !fit.designed_for && test(fit));
    return fits.length > 0 && `On ${fitList(fits)}, left out of the design, it is ${state}.`;
  };
  return [
    result.verified &&
      shared &&
      `It takes at least 3 dB off the noise from ${hertz(shared[0], 2)} to ${hertz(shared[1], 2)}.`,
    result.verified &&
      `It keeps every limit and is proven stable on ${which}${chosen.length > 1 ? ", and stays stable on every blend of them" : ""}.`,
    !result.verified && `It was checked on ${which}.`,
    leftOut((fit) => fit.within_limits, "also within the limits"),
    leftOut((fit) => fit.stable && !fit.within_limits, "stable but over a limit"),
    leftOut((fit) => !fit.stable, "unstable"),
  ]
    .filter(Boolean)
    .join(" ");
}

/** @param {Result} result */
export function verdictCard(result) {
  const [[tone, sentence], worst, { stability }] = [headline(result), worstFigures(result), result];
  const guaranteed = (/** @type {string} */ margin) => (result.verified ? `${margin} guaranteed` : "");
  const margin = (/** @type {number | null} */ value, /** @type {string} */ unit) =>
    value === null ? "Unlimited" : figure(value, unit);
  const figures = [
    [
      "Weighted attenuation",
      figure(worst.attenuation, "dB"),
      worst.simulated === null ? "predicted" : `${figure(worst.simulated, "dB")} simulated`,
    ],
    ["Bandwidth", band(worst.band), "with 3 dB or more"],
    ["Amplification", figure(worst.amplification, "dB"), "at its peak"],
    [
      "Gain margin",
      margin(worst.gainMargin, "dB"),
      guaranteed(figure(stability.guaranteed_gain_margin_db, "dB")),
    ],
    [
      "Phase margin",
      margin(worst.phaseMargin, "°"),
      guaranteed(figure(stability.guaranteed_phase_margin_deg, "°")),
    ],
  ];
  const tile = (/** @type {string[]} */ [name, value, note]) =>
    h("div", {}, h("dt", {}, name), h("dd", {}, value, h("small", {}, note)));
  return h(
    "section",
    { class: `card verdict ${tone}` },
    h("h2", {}, sentence),
    h(
      "p",
      {},
      coverage(result),
      worst.stable &&
        result.design.fits.length > 1 &&
        " Each figure is the worst among the fits designed for.",
    ),
    worst.stable && h("dl", { class: "figures" }, figures.map(tile)),
    warningList(result.warnings.map(({ message }) => message)),
  );
}
