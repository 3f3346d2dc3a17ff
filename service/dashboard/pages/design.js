// Sets up a design and submits it.

import { get, post } from "../api.js";
import { CurveEditor, describeCurve } from "../curve.js";
import { card, check, field, form, h, heading, numberIn, numberInput, select } from "../dom.js";
import { count, earLabel, figure, fitLabel, rate, shortId } from "../format.js";

/** The service's defaults. */
const RECOMMENDED = {
  taps: 64,
  laguerre_pole: /** @type {number | "auto"} */ (0),
  objective: "residual_power",
  dft_length: 8192,
  rho: 0.8,
  varrho: 2,
  weight_db: /** @type {Curve} */ ([
    [20, -30],
    [80, 0],
    [500, 0],
    [1500, -20],
    [4000, -40],
  ]),
  max_amplification_db: /** @type {Curve} */ (4),
  max_gain_db: /** @type {Curve} */ (30),
  limit_at_ear_drum: true,
  uncertainty_db: /** @type {Curve | null} */ (-20),
  duration_s: 10,
  compare: false,
};
/** @type {[string, string, typeof RECOMMENDED][]} */
const PRESETS = [
  [
    "Recommended",
    "The least noise at the ear drum, with limits there too, and stable under a 10 % path error.",
    RECOMMENDED,
  ],
  [
    "The paper's settings",
    "Its objective and limits, and each loudspeaker alone for comparison.",
    {
      ...RECOMMENDED,
      objective: "return_difference",
      limit_at_ear_drum: false,
      uncertainty_db: null,
      compare: true,
    },
  ],
  [
    "Few coefficients",
    "32 Laguerre coefficients for each loudspeaker, with the pole searched for.",
    { ...RECOMMENDED, taps: 32, laguerre_pole: "auto" },
  ],
];

const tick = (/** @type {boolean} */ checked = false) => h("input", { type: "checkbox", checked });
const whole = (/** @type {number} */ min, /** @type {number} */ max, required = true) =>
  numberInput({ min, max, step: 1, required });
const ticked = (/** @type {HTMLInputElement[]} */ boxes) =>
  boxes.flatMap((box, index) => (box.checked ? [index] : []));

/** The form's fields, and the request that they stand for. */
class Settings {
  /** @param {CalibrationSummary[]} calibrations */
  constructor(calibrations) {
    const [{ sample_rate_hz: rateHz, loudspeakers }] = calibrations;
    this.fitNames = calibrations.flatMap(({ fit_names, subject }) =>
      fit_names.map((name) => (calibrations.length > 1 ? [subject, name].filter(Boolean).join(", ") : name)),
    );
    this.fits = this.fitNames.map(() => tick(true));
    this.loudspeakers = Array.from({ length: loudspeakers }, () => tick(true));
    this.numbers = {
      taps: whole(1, 4096),
      dft_length: whole(16, 1048576),
      rho: numberInput({ min: 0, max: 1, required: true }),
      varrho: numberInput({ min: 0, required: true }),
      extra_delay_samples: numberInput({ min: 0, max: 4096, value: 0 }),
      model_taps: numberInput({ min: 1, step: 1, placeholder: "Whole" }),
    };
    this.curves = {
      weight_db: new CurveEditor("G1", "Weight", "How much each frequency counts.", rateHz),
      max_amplification_db: new CurveEditor(
        "G2",
        "Amplification limit",
        "Allowing more buys more attenuation.",
        rateHz,
      ),
      max_gain_db: new CurveEditor("G3", "Gain limit", "The most that each filter may amplify.", rateHz),
    };
    this.kind = select([
      ["fir", "FIR"],
      ["auto", "Laguerre, best pole"],
      ["pole", "Laguerre, given pole"],
    ]);
    this.pole = numberInput({ min: -0.999, max: 0.999, value: 0.9, required: true });
    this.objective = select([
      ["residual_power", "Least residual noise"],
      ["return_difference", "The paper's |1 + L|²"],
    ]);
    this.uncertainty = numberInput({ placeholder: "None", max: 200, min: -200 });
    this.duration = numberInput({ min: 0, max: 600, required: true });
    this.atEarDrum = tick();
    this.outOfEar = tick();
    this.compare = tick();
    this.validate = tick();
    this.margins = h("p", { class: "muted" });
    /** What an earlier job had and the form has no field for. @type {Partial<Design>} */
    this.inherited = {};
    /** @type {number | undefined} */
    this.seed = undefined;
  }

  /** @param {typeof RECOMMENDED} preset */
  apply(preset) {
    for (const name of /** @type {const} */ (["taps", "dft_length", "rho", "varrho"]))
      this.numbers[name].value = String(preset[name]);
    for (const name of /** @type {const} */ (["weight_db", "max_amplification_db", "max_gain_db"]))
      this.curves[name].value = preset[name];
    this.kind.value = preset.laguerre_pole === 0 ? "fir" : preset.laguerre_pole === "auto" ? "auto" : "pole";
    if (this.kind.value === "pole") this.pole.value = String(preset.laguerre_pole);
    this.objective.value = preset.objective;
    this.atEarDrum.checked = preset.limit_at_ear_drum;
    this.uncertainty.value = typeof preset.uncertainty_db === "number" ? String(preset.uncertainty_db) : "";
    this.duration.value = String(preset.duration_s);
    this.compare.checked = preset.compare;
    this.refresh();
  }

  /** @param {Result} result */
  continueFrom({ design, simulation, comparisons, validation }) {
    this.fits.forEach((box, index) => (box.checked = design.fits.includes(index)));
    this.loudspeakers.forEach((box, index) => (box.checked = design.loudspeakers.includes(index)));
    this.numbers.extra_delay_samples.value = String(design.extra_delay_samples);
    this.numbers.model_taps.value = String(design.model_taps ?? "");
    this.outOfEar.checked = design.stable_out_of_ear;
    this.validate.checked = validation.length > 0;
    const { noise_spectrum_db, solver, uncertainty_db, fits, loudspeakers } = design;
    if (Array.isArray(uncertainty_db)) this.uncertainty.placeholder = describeCurve(uncertainty_db);
    this.inherited = {
      noise_spectrum_db,
      solver,
      fits,
      loudspeakers,
      uncertainty_db: Array.isArray(uncertainty_db) ? uncertainty_db : null,
    };
    this.seed = simulation.seed;
    this.apply({ ...design, duration_s: simulation.duration_s, compare: comparisons.length > 0 });
  }

  refresh() {
    this.pole.disabled = this.kind.value !== "pole";
    this.compare.disabled = ticked(this.loudspeakers).length < 2;
    this.validate.disabled = ticked(this.fits).length < 2;
    const [rho, varrho] = [this.numbers.rho.valueAsNumber, this.numbers.varrho.valueAsNumber];
    const phase = (Math.acos((rho * Math.sqrt(varrho ** 2 + 1 - rho ** 2)) / varrho) * 180) / Math.PI;
    this.margins.textContent =
      rho > 0 && rho < 1 && varrho > rho
        ? `This guarantees ${figure(-20 * Math.log10(rho), "dB")} of gain margin and ${figure(varrho > 1 ? phase : 0, "°")} of phase margin.`
        : "ρ must lie between 0 and 1, and ϱ above ρ.";
  }

  request() {
    // The first fit gives the internal models, so an earlier job's order is kept.
    const inOrder = (/** @type {HTMLInputElement[]} */ boxes, /** @type {number[]} */ earlier = []) =>
      [...new Set([...earlier, ...ticked(boxes)])].filter((index) => boxes[index]?.checked);
    const design = {
      ...this.inherited,
      ...Object.fromEntries(Object.entries(this.numbers).map(([name, input]) => [name, numberIn(input)])),
      ...Object.fromEntries(Object.entries(this.curves).map(([name, editor]) => [name, editor.value])),
      fits: inOrder(this.fits, this.inherited.fits),
      loudspeakers: inOrder(this.loudspeakers, this.inherited.loudspeakers),
      laguerre_pole: { fir: 0, auto: "auto" }[this.kind.value] ?? this.pole.valueAsNumber,
      objective: this.objective.value,
      limit_at_ear_drum: this.atEarDrum.checked,
      stable_out_of_ear: this.outOfEar.checked,
      uncertainty_db: numberIn(this.uncertainty) ?? this.inherited.uncertainty_db,
    };
    return {
      design,
      simulation: { duration_s: this.duration.valueAsNumber, seed: this.seed },
      compare_single_loudspeakers: this.compare.checked && !this.compare.disabled,
      leave_one_fit_out: this.validate.checked && !this.validate.disabled,
    };
  }

  cards() {
    const { numbers } = this;
    const group = (/** @type {string} */ name, /** @type {Child} */ boxes) =>
      h("fieldset", { class: "choices" }, h("legend", {}, name), boxes);
    return [
      h(
        "div",
        { class: "card curves" },
        Object.values(this.curves).map((editor) => editor.element),
      ),
      h(
        "div",
        { class: "triple" },
        card(
          "Controller",
          h(
            "div",
            { class: "fields" },
            field("Filter", this.kind),
            field("Pole", this.pole),
            field("Coefficients", numbers.taps, "For each loudspeaker."),
            field("Model taps", numbers.model_taps, "Shortens the internal models."),
            field("Extra delay (samples)", numbers.extra_delay_samples, "Latency that was not measured."),
          ),
          group(
            "Loudspeakers",
            this.loudspeakers.map((box, index) => check(`Loudspeaker ${index}`, box)),
          ),
        ),
        card(
          "Safety",
          group(
            "Design for",
            this.fits.map((box, index) => check(fitLabel(index, this.fitNames[index]), box)),
          ),
          h(
            "div",
            { class: "fields" },
            field("Hyperbola's vertex ρ", numbers.rho),
            field("Hyperbola's focus ϱ", numbers.varrho),
          ),
          this.margins,
          field("Path error to withstand (dB)", this.uncertainty, "−20 dB is 10 %, in any phase."),
          check("Hold the amplification limit at the ear drum", this.atEarDrum),
          check("Stay stable out of the ear", this.outOfEar),
        ),
        card(
          "Objective and evidence",
          field("Objective", this.objective),
          h(
            "div",
            { class: "fields" },
            field("DFT length", numbers.dft_length),
            field("Simulation (s)", this.duration, "0 skips it."),
          ),
          check("Compare with each loudspeaker alone", this.compare),
          check("Validate by leaving out each fit in turn", this.validate),
        ),
      ),
    ];
  }
}

/** @param {Visit} visit @returns {Promise<Page>} */
export async function designPage({ id, query, signal }) {
  const [ids, from] = [id.split(","), query.get("from")];
  /** @type {CalibrationSummary[]} */
  const calibrations = await Promise.all(ids.map((one) => get(`/v1/calibrations/${one}`, signal)));
  const settings = new Settings(calibrations);
  if (from) settings.continueFrom(await get(`/v1/jobs/${encodeURIComponent(from)}/result`, signal));
  else settings.apply(RECOMMENDED);

  const radios = PRESETS.map(([, , preset], index) =>
    h("input", {
      type: "radio",
      name: "preset",
      checked: index === 0 && !from,
      onchange: () => settings.apply(preset),
    }),
  );
  const presets = h(
    "div",
    { class: "triple presets", role: "radiogroup", "aria-label": "Start from" },
    PRESETS.map(([name, what], index) => check([h("b", {}, name), h("small", {}, what)], radios[index])),
  );
  const edited = () => {
    for (const radio of radios) radio.checked = false;
    settings.refresh();
  };
  const submit = async () => {
    const job = await post("/v1/jobs", { calibration_ids: ids, ...settings.request() });
    location.hash = `#/jobs/${job.id}`;
  };
  const [{ loudspeakers, sample_rate_hz }] = calibrations;
  const subtitle = [
    calibrations.map((one, index) => [
      index > 0 && ", ",
      h("a", { href: `#/calibrations/${one.id}` }, earLabel(one)),
    ]),
    ` · ${count(settings.fits.length, "fit")} · ${count(loudspeakers, "loudspeaker")} · ${rate(sample_rate_hz)}`,
    from && ` · with the settings of job ${shortId(from)}`,
  ];
  const fields = h("div", { class: "stack", oninput: edited }, settings.cards());
  return {
    title: "Design",
    content: [heading("Design a controller", subtitle), form("Start the design", submit, presets, fields)],
  };
}
