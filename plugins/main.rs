//! The `sgp` command, with every plugin of this repository.

sgp::main!(sgp_paper, sgp_statistics);
