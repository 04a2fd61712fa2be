"""What every chapter leans on: electrodes, references, sampling, filters, spectra, artefacts and epochs."""
