"""A report in the forms that a hospital's record takes: DICOM and HL7."""
