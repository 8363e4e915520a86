* Momentum conservation.

* ReplaceVector(k,sum): replace k by a sum of vectors, except where it says whose spinor or polarisation
* vector something is. Polarisation vectors are transverse.
#procedure ReplaceVector(k,sum)
  id hfF?hfPolarizations(hfp?,hfs?,hfp?) = 0;
* FORM replaces vectors in tensors but not in functions, so hfT holds k for a moment.
  repeat;
    id,once hfF?hfPolarizations(hfp?,hfs?,`k') = hfF(hfp,hfs,hfNew)*hfT(hfNew,`k');
    sum hfNew;
  endrepeat;
  id `k' = `sum';
  id hfT(hfmu?,hfp?) = hfp(hfmu);
  id hfF?hfPolarizations(hfp?,hfs?,hfp?) = 0;
  .sort:hepform momentum conservation;
#endprocedure

* ReplaceTransverse(k,q,sum): in products with the polarisation vector of k, replace the vector q by `sum'.
#procedure ReplaceTransverse(k,q,sum)
  repeat;
    id,once hfF?hfPolarizations(`k',hfs?,`q') = hfF(`k',hfs,hfNew)*hfT(hfNew,hfq);
    sum hfNew;
  endrepeat;
  id hfq = `sum';
  id hfT(hfmu?,hfp?) = hfp(hfmu);
  .sort:hepform transversality;
#endprocedure
