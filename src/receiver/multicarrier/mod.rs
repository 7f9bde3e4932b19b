//! What the demodulators of OFDM and OTFS share. Every grid is `[symbol][subcarrier]`.
//!
//! | Module | Job |
//! |---|---|
//! | `fft_window` | where in the prefix the window opens |
//! | `grid` | a payload's cells, and the channel in them where it is known |
//! | `wiener`, `kernel` | the channel from noisy observations of it |
//! | `feedback` | such observations from decided data |
//! | `leakage` | what a moving channel spills between subcarriers |
//! | `mmse` | what the cells say of each one that was sent |

mod feedback;
mod fft_window;
mod grid;
mod kernel;
mod leakage;
mod mmse;
mod wiener;

pub use feedback::ChannelEstimator;
pub use grid::{GridChannel, ReceivedGrid};
pub use leakage::Leakage;
pub use mmse::weigh_cells;
pub use wiener::Wiener;
