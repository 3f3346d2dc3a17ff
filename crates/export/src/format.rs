//! The kinds of file that a result can become.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The whole controller as C99.
    C,
    /// Coefficient arrays for CMSIS-DSP.
    CmsisF32,
    CmsisQ31,
    CmsisQ15,
    /// The impulse response of W, one channel for each loudspeaker.
    Wav,
    /// The whole controller, exact to the bit.
    Mat,
    Npz,
    Csv,
    /// The spectra at the ear drum.
    PsdCsv,
    /// Plots.
    PsdSvg,
    AttenuationSvg,
    NyquistSvg,
    GainSvg,
    TapsSvg,
}

/// Each format's name in a request, and in a folder.
const NAMES: [(Format, &str, &str); 14] = [
    (Format::C, "c", "controller.c"),
    (Format::CmsisF32, "cmsis_f32", "cmsis_f32.h"),
    (Format::CmsisQ31, "cmsis_q31", "cmsis_q31.h"),
    (Format::CmsisQ15, "cmsis_q15", "cmsis_q15.h"),
    (Format::Wav, "wav", "filters.wav"),
    (Format::Mat, "mat", "controller.mat"),
    (Format::Npz, "npz", "controller.npz"),
    (Format::Csv, "csv", "controller.csv"),
    (Format::PsdCsv, "psd_csv", "psd.csv"),
    (Format::PsdSvg, "psd_svg", "psd.svg"),
    (Format::AttenuationSvg, "attenuation_svg", "attenuation.svg"),
    (Format::NyquistSvg, "nyquist_svg", "nyquist.svg"),
    (Format::GainSvg, "gain_svg", "gain.svg"),
    (Format::TapsSvg, "taps_svg", "taps.svg"),
];

impl Format {
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(format, ..)| format)
    }

    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// Its name in a folder that holds the files of one job.
    pub fn file_name(self) -> &'static str {
        NAMES[self as usize].2
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::C | Self::CmsisF32 | Self::CmsisQ31 | Self::CmsisQ15 => "text/plain; charset=utf-8",
            Self::Wav => "audio/wav",
            Self::Mat | Self::Npz => "application/octet-stream",
            Self::Csv | Self::PsdCsv => "text/csv; charset=utf-8",
            _ => "image/svg+xml",
        }
    }

    /// Whether a device could be programmed from it.
    pub(crate) fn holds_controller(self) -> bool {
        self != Self::PsdCsv && self.media_type() != Self::PsdSvg.media_type()
    }
}
