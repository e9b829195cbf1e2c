#NEXUS
begin trees;
   translate
      1 Escherichia_1,
      2 Salmonella_1,
      3 Vibrio_1,
      4 Bacillus_1,
      5 Listeria_1;
   tree gen.0 = [&U] ((1,2),3,(4,5));
   tree gen.100 = [&U] ((1,3),2,(4,5));
end;
