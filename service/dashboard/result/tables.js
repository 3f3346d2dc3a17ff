// A result's tables.

import { describeCurve } from "../curve.js";
import { badge, card, h, table } from "../dom.js";
import { band, figure, fitLabel, fitList, hertz, rate, significant, words } from "../format.js";
import { worstFigures } from "./verdict.js";

/** @type {Record<string, string>} */
const LIMITS = {
  stability: "Stability hyperbola",
  amplification: "Amplification by the loop (G2)",
  gain: "Filter gain (G3)",
  ear_drum: "Amplification at the ear drum (G2)",
  uncertainty: "Path error",
  out_of_ear: "Hyperbola, out of the ear",
};
const HEADINGS = ["Loop", "#Attenuation", "#Amplification", "#Gain margin", "#Phase margin"];

/** @param {Outcome} fit */
function outcomeCells(fit) {
  const state = !fit.stable
    ? badge("bad", "Unstable")
    : fit.within_limits
      ? badge("good", "Within limits")
      : badge("warn", "Over a limit");
  const levels = [fit.attenuation_db, fit.max_ear_drum_amplification_db, fit.gain_margin_db].map((db) =>
    figure(db, "dB"),
  );
  return [state, ...levels, figure(fit.phase_margin_deg, "°")];
}

/** @param {Result} result */
export function fitTables({ fits, comparisons, validation, design }) {
  const row = (/** @type {Child} */ name, /** @type {FitReport} */ fit) => {
    const tolerated =
      fit.min_tolerated_path_error_db === null ? null : 100 * 10 ** (fit.min_tolerated_path_error_db / 20);
    return [
      name,
      ...outcomeCells(fit),
      figure(fit.delay_margin_samples, "samples"),
      tolerated === null ? "–" : `${significant(tolerated, 2)}\u00a0%`,
      band(fit.attenuation_band_hz),
    ];
  };
  const first = design.fits[0];
  return [
    card(
      "Each fit",
      table(
        ["Fit", ...HEADINGS, "#Delay margin", "#Tolerated path error", "#Bandwidth"],
        [
          ...fits.map((fit, index) =>
            row(
              [fitLabel(index, fit.name), !fit.designed_for && h("small", {}, "left out of the design")],
              fit,
            ),
          ),
          ...comparisons.map((alone) =>
            row(
              [`Loudspeaker ${alone.loudspeaker} alone`, h("small", {}, `for comparison, on fit ${first}`)],
              alone.fits[first],
            ),
          ),
        ],
      ),
    ),
    validation.length > 0 &&
      card(
        "On unseen fits",
        h("p", { class: "muted" }, "Each fit under a controller that was designed on the others."),
        table(
          ["Fit", ...HEADINGS],
          validation.map((fold) => [fitLabel(fold.fit, fits[fold.fit].name), ...outcomeCells(fold)]),
        ),
      ),
  ];
}

/** @param {Result} result */
export function limitTable({ limits, stability }) {
  const proof = (/** @type {string} */ name, /** @type {boolean} */ holds) => [
    name,
    "",
    "",
    "",
    holds ? badge("good", "Proven") : badge("warn", "No"),
  ];
  return card(
    "Limits",
    table(
      ["Limit", "#Closest", "#Allowed", "#At", ""],
      [
        ...limits.map(({ limit, value_db, allowed_db, frequency_hz, holds }) => [
          LIMITS[limit] ?? words(limit),
          figure(value_db, "dB", 2),
          figure(allowed_db, "dB", 2),
          hertz(frequency_hz),
          holds ? badge("good", "Holds") : badge("bad", "Broken"),
        ]),
        proof("Stable on the fits and their blends", stability.stable_on_blends),
        proof("Stable out of the ear", stability.stable_out_of_ear),
      ],
    ),
  );
}

/** @param {Result} result @returns {string[][]} */
function settings({ controller, design, simulation, solver, timing, engine_version, objective_db }) {
  const kind =
    controller.laguerre_pole === 0
      ? "FIR taps"
      : `Laguerre coefficients, pole ${figure(controller.laguerre_pole, "", 4)}`;
  const objective = design.objective === "residual_power" ? "Residual noise" : "The paper's |1 + L|²";
  return [
    [
      "Controller",
      `${controller.loudspeakers.length} × ${controller.coefficients[0].length} ${kind} at ${rate(controller.sample_rate_hz)}`,
    ],
    ["Designed for", words(fitList(design.fits))],
    ["Objective", `${objective}: ${figure(objective_db, "dB", 2)}, on a DFT of ${design.dft_length}`],
    ["Hyperbola", `ρ = ${design.rho}, ϱ = ${design.varrho}`],
    ["Weight (G1)", describeCurve(design.weight_db)],
    [
      "Amplification (G2)",
      `${describeCurve(design.max_amplification_db)}, ${design.limit_at_ear_drum ? "also at the ear drum" : "on the loop only"}`,
    ],
    ["Gain (G3)", describeCurve(design.max_gain_db)],
    ["Noise spectrum", describeCurve(design.noise_spectrum_db)],
    ["Path error", design.uncertainty_db === null ? "None asked for" : describeCurve(design.uncertainty_db)],
    [
      "Device",
      `${design.extra_delay_samples} samples of extra delay, ${design.model_taps ? `models of ${design.model_taps} taps` : "whole models"}`,
    ],
    [
      "Simulation",
      simulation.duration_s > 0 ? `${simulation.duration_s} s, seed ${simulation.seed}` : "Skipped",
    ],
    [
      "Engine",
      `quietzone ${engine_version}, ${solver ? solver.status.replaceAll("_", " ") : "evaluated"} in ${figure(timing.design_s, "s", 2)}`,
    ],
  ];
}

/** @param {Result} result */
export function settingsCard(result) {
  return card(
    "Settings",
    h(
      "dl",
      { class: "facts" },
      settings(result).map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
    ),
  );
}

/** The two jobs' figures, and the settings in which they differ. @param {import("./figures.js").Jobs} jobs @param {string[]} titles */
export function comparisonTable(jobs, titles) {
  const [first, second] = jobs.map(({ result }) => {
    const worst = worstFigures(result);
    const figures = [
      ["Verified", result.verified ? "Yes" : "No"],
      [
        "Unstable on",
        words(
          result.fits.some((fit) => !fit.stable)
            ? fitList(result.fits.flatMap((fit, index) => (fit.stable ? [] : [index])))
            : "no fit",
        ),
      ],
      ["Attenuation", figure(worst.attenuation, "dB")],
      ["Bandwidth", band(worst.band)],
      ["Amplification", figure(worst.amplification, "dB")],
      ["Gain and phase margin", `${figure(worst.gainMargin, "dB")}, ${figure(worst.phaseMargin, "°")}`],
    ];
    return { figures, settings: settings(result).filter(([name]) => name !== "Engine") };
  });
  const beside = (/** @type {"figures" | "settings"} */ part) =>
    first[part].map(([name, value], row) => [name, value, second[part][row][1]]);
  return card(
    "The two jobs",
    table(["", ...titles], [...beside("figures"), ...beside("settings").filter(([, a, b]) => a !== b)]),
  );
}
