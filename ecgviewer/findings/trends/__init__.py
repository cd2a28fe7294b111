"""PR, QRS, QT and ST through the recording, measured on median beats."""
