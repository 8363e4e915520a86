* Rational functions.

CFunctions hfRatio;

* CancelFractions(x,y,...): add up the terms that differ only in these symbols and in Inverse(...), cancel
* common factors, and write each denominator as a product of Inverse(factor).
#procedure CancelFractions(?symbols)
* Numerators over the same denominator are added first, since that needs no greatest common divisor.
  AntiBracket `?symbols';
  .sort:hepform numerators;
  Collect hfF,hfF;
  id hfF(hfx?) = hfRatio(hfx,1);
  id Inverse(hfx?) = hfRatio(1,hfx);
  .sort:hepform fractions;
  PolyRatFun hfRatio;
  .sort:hepform common denominators;
  PolyRatFun;
  id hfRatio(hfx?,hfy?) = hfF(hfx)*Inverse(hfy);
  FactArg Inverse;
  ChainOut Inverse;
  id Inverse(hfx?number_) = 1/hfx;
  id Inverse(hfx?symbol_) = 1/hfx;
  id hfF(hfx?) = hfx;
  .sort:hepform factors;
#endprocedure
