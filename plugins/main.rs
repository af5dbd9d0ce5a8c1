//! The `sgp` command, with every plugin of this repository.

sgp::main!(sgp_finance, sgp_imaging, sgp_paper, sgp_quantum, sgp_statistics);
