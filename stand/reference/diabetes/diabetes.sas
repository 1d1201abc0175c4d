/* The same job as diabetes.py, as a SAS driver. Run it with: stand run diabetes.sas */
options nodate orientation=landscape;
libname study ".";

ods rtf file="diabetes_sas.rtf";

%stand(indat        = study.exampdat,
       refpop       = study.stand,
       outcome_var  = Diabetes,
       outcome_lb   = Diabetes,
       measure_var  = Yes,
       measure_lb   = Yes,
       group_var    = therapy,
       group_lblist = %str(Treated, Untreated),
       adj_varlist  = agegrp gender,
       adj_lblist   = %str(Age Group, Gender),
       dist         = B,
       title        = %str(title3 "Table 14.2.1";
                           title4 "Patients Evaluable for Type 2 Diabetes at One Year";),
       foot         = %str(footnote1
           "Rates are standardized to the age and gender distribution of all enrolled treated patients.";));

ods rtf close;
