//! The acoustics and the mathematics of quietzone.
