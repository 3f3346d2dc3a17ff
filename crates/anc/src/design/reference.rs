//! The slow, obvious solver: the convex-concave procedure, with Clarabel for each cone program.
//!
//! Each excluded region is replaced by its tangent half-plane at the current controller. That only shrinks
//! what is allowed, so every iterate keeps the limits. It shares the frequencies with the structured solver,
//! and none of its derivatives.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};
use ndarray::{Array1, Array2, ArrayView1};
use num_complex::Complex64;

use super::problem::Problem;
use super::scan::Scanner;
use super::slack::{BLEND_CLEARANCE, ROUNDING_SQUARED, bearing, evaluate};
use super::table::Table;
use super::{Candidate, Optimiser, polynomial};
use crate::RunError;
use crate::control::Task;
use crate::lanes::{Complex, LANES, Real};
use crate::report::Limit;

const MAX_PROGRAMS: usize = 200;
/// In the cost, which is a natural logarithm of power: 0.001 dB.
const LEAST_GAIN: f64 = 2.5e-4;

pub struct Reference<'a> {
    problem: &'a Problem<'a>,
    table: Table,
    coefficients: Array1<f64>,
    programs: usize,
}

/// A complex number that depends on the coefficients: `offset` + `row`·w.
struct Affine {
    offset: Complex64,
    row: Array1<Complex64>,
}

impl Affine {
    fn at(&self, coefficients: &Array1<f64>) -> Complex64 {
        self.offset + self.row.iter().zip(coefficients).map(|(entry, w)| entry * w).sum::<Complex64>()
    }
}

/// Minimise ½ wᵀ·curvature·w + slope·w with `offsets` − matrix·w in the cones.
#[derive(Default)]
struct Program {
    curvature_roots: Vec<f64>,
    slope: Array1<f64>,
    /// The matrix, column by column. Those beyond the coefficients are bounds on |V|.
    columns: Vec<Vec<(usize, f64)>>,
    offsets: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
    /// The limit that each row bounds, if it is the first of its cone.
    limits: Vec<Option<Limit>>,
}

impl Program {
    /// Adds the row Re(factor · value) + constant.
    fn row(&mut self, limit: Option<Limit>, factor: Complex64, value: &Affine, constant: f64) {
        for (column, entry) in self.columns.iter_mut().zip(&value.row) {
            let entry = (factor * entry).re;
            column.extend((entry != 0.0).then_some((self.offsets.len(), -entry)));
        }
        self.offsets.push((factor * value.offset).re + constant);
        self.limits.push(limit);
    }

    fn half_plane(&mut self, limit: Limit, factor: Complex64, value: &Affine, constant: f64) {
        self.row(Some(limit), factor, value, constant);
        self.cones.push(SupportedConeT::NonnegativeConeT(1));
    }

    /// Makes the last row a bound on scale · |value|.
    fn bounds(&mut self, scale: f64, value: &Affine) {
        self.row(None, scale.into(), value, 0.0);
        self.row(None, Complex64::new(0.0, scale), value, 0.0);
        self.cones.push(SupportedConeT::SecondOrderConeT(3));
    }

    fn add_to_last_row(&mut self, column: usize, factor: f64) {
        self.columns[column].push((self.offsets.len() - 1, -factor));
    }
}

impl<'a> Reference<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Self {
            problem,
            table: problem.sparse.clone(),
            coefficients: Array1::zeros(problem.terms.unknowns()),
            programs: 0,
        }
    }

    fn filters(&self, coefficients: &Array1<f64>) -> Vec<Complex> {
        let mut filters = Vec::new();
        polynomial::responses(
            &coefficients.to_vec(),
            self.table.terms.taps,
            &self.table.delays,
            &mut filters,
        );
        filters
    }

    /// The cost on the table's frequencies, and the least slack there.
    fn assess(&self, coefficients: &Array1<f64>) -> (f64, f64) {
        let terms = &self.table.terms;
        let (mut sum, mut least) = (self.problem.floor, f64::INFINITY);
        let mut slacks = vec![Real::ZERO; terms.limits().len()];
        for (row, filters) in self.filters(coefficients).chunks(terms.speakers).enumerate() {
            sum += evaluate(&self.table, row, filters, bearing(&self.table, row, filters), &mut slacks).sum();
            least = slacks.iter().fold(least, |least, slack| least.min(slack.least()));
        }
        (terms.cost(sum), least)
    }

    fn program(&self) -> Program {
        let terms = &self.table.terms;
        let (slope, columns) = (Array1::zeros(terms.unknowns()), vec![Vec::new(); terms.unknowns()]);
        let mut program = Program { slope, columns, ..Program::default() };
        for (row, filters) in self.filters(&self.coefficients).chunks(terms.speakers).enumerate() {
            let bearings = bearing(&self.table, row, filters);
            (0..LANES).for_each(|lane| self.add_frequency(&mut program, row, lane, bearings.lane(lane)));
        }
        program
    }

    fn add_frequency(&self, program: &mut Program, row: usize, lane: usize, bearing: Complex64) {
        let (table, terms, now) = (&self.table, &self.table.terms, &self.coefficients);
        let powers: Vec<_> =
            (0..terms.taps as i32).map(|tap| table.delays[row].lane(lane).powi(tap)).collect();
        let through = |offset: Complex64, paths: &[Complex]| {
            let path = |speaker: usize| paths.get(speaker).map_or(Complex64::ZERO, |path| path.lane(lane));
            Affine {
                offset,
                row: (0..terms.unknowns()).map(|i| path(i / terms.taps) * powers[i % terms.taps]).collect(),
            }
        };
        let hyperbola = |program: &mut Program, limit: Limit, loop_gain: &Affine| {
            let imag = loop_gain.at(now).im;
            let root = (1.0 + imag * imag * terms.inverse_minor).sqrt();
            let normal = Complex64::new(terms.inverse_rho, -imag * terms.inverse_minor / root);
            program.half_plane(limit, normal, loop_gain, 1.0 / root);
        };
        let towards = |value: &Affine| value.at(now).conj() / value.at(now).norm();
        let (zero, one) = (Complex64::ZERO, Complex64::ONE);
        let max_amplification = table.levels[row].max_amplification.0[lane];
        let inverse_max_gain = table.levels[row].inverse_max_gain_squared.0[lane].sqrt();

        let first_bound = program.columns.len();
        for speaker in 0..terms.speakers {
            let mut alone = vec![Complex::ZERO; terms.speakers];
            alone[speaker] = Complex::ONE;
            let filter = through(zero, &alone);
            program.row(Some(Limit::Gain), zero, &filter, 1.0);
            program.bounds(inverse_max_gain, &filter);
            if terms.uncertainty_limit {
                program.columns.push(Vec::new());
                program.row(None, zero, &filter, 0.0);
                program.add_to_last_row(first_bound + speaker, 1.0);
                program.bounds(1.0, &filter);
            }
        }
        if terms.out_of_ear_limit {
            hyperbola(program, Limit::OutOfEar, &through(zero, table.out_of_ear(row)));
        }
        for fit in 0..terms.fits {
            let (noise, difference) = (table.noise(row, fit), through(one, table.open_loop(row, fit)));
            let numerator = through(noise.coherence.lane(lane), table.residual(row, fit));
            hyperbola(program, Limit::Stability, &through(zero, table.open_loop(row, fit)));
            program.half_plane(
                Limit::Amplification,
                towards(&difference) * max_amplification,
                &difference,
                -1.0,
            );
            if terms.ear_drum_limit {
                program.row(Some(Limit::EarDrum), towards(&difference), &difference, 0.0);
                program.bounds(noise.inverse_max_residual_squared.0[lane].sqrt(), &numerator);
            }
            if terms.uncertainty_limit {
                let (centre, radii_squared) = table.disc(row, fit);
                let centre = through(one, centre);
                program.half_plane(
                    Limit::Uncertainty,
                    towards(&centre),
                    &centre,
                    -ROUNDING_SQUARED.sqrt() - noise.clearance.0[lane],
                );
                for (speaker, radius_squared) in radii_squared.iter().enumerate() {
                    program.add_to_last_row(first_bound + speaker, -radius_squared.0[lane].sqrt());
                }
            }
            if terms.blend_limit {
                program.half_plane(
                    Limit::Blends,
                    bearing.conj() * max_amplification,
                    &difference,
                    -BLEND_CLEARANCE,
                );
            }

            let (weight, value) = (noise.weight.0[lane], difference.at(now));
            if terms.residual_power {
                // Gauss and Newton's model of |E|².
                let residual = numerator.at(now) / value;
                let change = (&numerator.row - &difference.row * residual) / value;
                let at_zero = residual - Affine { offset: zero, row: change.clone() }.at(now);
                program.slope += &change.mapv(|entry| weight * (at_zero.conj() * entry).re);
                program.curvature_roots.extend(change.iter().map(|entry| weight.sqrt() * entry.re));
                program.curvature_roots.extend(change.iter().map(|entry| weight.sqrt() * entry.im));
            } else {
                program.slope -= &difference.row.mapv(|entry| weight * (value.conj() * entry).re);
            }
        }
    }

    /// The cone program's coefficients, and the dual of each limit.
    fn solve(&self, task: &Task) -> (Array1<f64>, Vec<(Limit, f64)>) {
        let (program, unknowns) = (self.program(), self.coefficients.len());
        let variables = program.columns.len();
        let roots = Array2::from_shape_vec(
            (program.curvature_roots.len() / unknowns, unknowns),
            program.curvature_roots,
        );
        let roots = roots.expect("whole rows");
        let curvature = roots.t().dot(&roots);
        // Unscaled, Clarabel often ends in a numerical error near the optimum.
        let terms = &self.table.terms;
        let sum = (self.assess(&self.coefficients).0 * if terms.residual_power { 1.0 } else { -1.0 }).exp();
        let upper =
            |k: usize| (0..=k).filter(|_| k < unknowns).map(|i| (i, curvature[(i, k)] / sum)).collect();
        let quadratic = compress(variables, (0..variables).map(upper).collect());
        let mut linear = (program.slope / sum).to_vec();
        linear.resize(variables, 0.0);
        let matrix = compress(program.offsets.len(), program.columns);
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-6,
            tol_gap_rel: 1e-6,
            ..DefaultSettings::default()
        };
        let Ok(mut solver) =
            DefaultSolver::new(&quadratic, &linear, &matrix, &program.offsets, &program.cones, settings)
        else {
            return (self.coefficients.clone(), Vec::new());
        };
        let control = task.control().clone();
        solver.set_termination_callback(move |_: &_| control.check().is_err());
        solver.solve();
        let duals = program
            .limits
            .iter()
            .zip(&solver.solution.z)
            .filter_map(|(limit, &dual)| Some(((*limit)?, dual)));
        (ArrayView1::from(&solver.solution.x[..unknowns]).to_owned(), duals.collect())
    }

    fn add(&mut self, hz: &[f64], task: &Task) -> Result<(), RunError> {
        self.table.append(Table::at(
            self.problem.scene,
            self.problem.terms,
            &self.problem.fill_rows(hz),
            task,
        )?);
        Ok(())
    }
}

impl Optimiser for Reference<'_> {
    fn optimise(&mut self, also_at_hz: &[f64], task: &Task) -> Result<Candidate, RunError> {
        self.add(also_at_hz, task)?;
        let (mut converged, mut duals) = (false, Vec::new());
        while !converged && self.programs < MAX_PROGRAMS {
            task.reach(1.0 - 0.9f64.powi(self.programs as i32))?;
            let (cost, least_slack) = self.assess(&self.coefficients);
            let target;
            (target, duals) = self.solve(task);
            self.programs += 1;
            task.check()?;
            // However the solver says it ended, a step is judged by what it does.
            let mut steps = (0..12)
                .map(|halvings| &self.coefficients + (&target - &self.coefficients) * 0.5f64.powi(halvings));
            let must_repair = least_slack < -1e-5;
            let found = steps.find_map(|step| {
                let (new_cost, new_slack) = self.assess(&step);
                (new_slack >= -1e-5 && (new_cost < cost || must_repair)).then_some((step, new_cost))
            });
            let gained = match found {
                Some((step, new_cost)) => {
                    self.coefficients = step;
                    cost - new_cost
                }
                None if must_repair => break,
                None => 0.0,
            };
            let broken_at_hz =
                Scanner::new(self.problem).scan(&self.table, &self.coefficients.to_vec(), task)?.broken_at_hz;
            converged = broken_at_hz.is_empty() && gained.abs() < LEAST_GAIN;
            self.add(&broken_at_hz, task)?;
        }
        Ok(Candidate::new(&self.coefficients.to_vec(), converged, self.programs, 1, duals.into_iter()))
    }
}

fn compress(rows: usize, columns: Vec<Vec<(usize, f64)>>) -> CscMatrix {
    let ends = columns.iter().scan(0, |end, column| {
        *end += column.len();
        Some(*end)
    });
    let (count, starts) = (columns.len(), std::iter::once(0).chain(ends).collect());
    let (indices, values) = columns.into_iter().flatten().unzip();
    CscMatrix::new(rows, count, starts, indices, values)
}
