"""The office of Frahm et al. (2023): its CasADi model, and the checks of its FMU against that."""
