"""One table model, SAS's number formats, and a writer for each format. Knows no epidemiology."""
