* Sums over the polarisations of external particles. Each needs the helicity index to be contracted.

* FermionSum(p,m): sum u ubar = pslash + m and sum v vbar = pslash - m.
#procedure FermionSum(p,m)
  id USp(`p',hfs?,hfi?)*UBar(`p',hfs?,hfj?) = Ga(hfi,hfj,`p') + (`m')*Ga(hfi,hfj);
  id VSp(`p',hfs?,hfi?)*VBar(`p',hfs?,hfj?) = Ga(hfi,hfj,`p') - (`m')*Ga(hfi,hfj);
  #call DiracContract
#endprocedure

* MassiveVectorSum(k,m): -g^{mu nu} + k^mu k^nu / m^2. The mass is a symbol or a number.
#procedure MassiveVectorSum(k,m)
  id MPol(`k',hfs?,hfmu?)*MPolCC(`k',hfs?,hfnu?) = -d_(hfmu,hfnu) + `k'(hfmu)*`k'(hfnu)/(`m')^2;
  .sort:hepform massive polarisations;
#endprocedure

* MasslessVectorSum(k,n,kn): -g^{mu nu} + (k^mu n^nu + n^mu k^nu)/kn - n^2 k^mu k^nu / kn^2 for the gauge
* vector n. kn is k.n, or a symbol or number that stands for it.
#procedure MasslessVectorSum(k,n,kn)
  id Pol(`k',hfs?,hfmu?)*PolCC(`k',hfs?,hfnu?) = -d_(hfmu,hfnu)
    + (`k'(hfmu)*`n'(hfnu) + `n'(hfmu)*`k'(hfnu))/(`kn') - `n'.`n'*`k'(hfmu)*`k'(hfnu)/(`kn')^2;
  .sort:hepform massless polarisations;
#endprocedure

* CovariantVectorSum(k): -g^{mu nu}. This is right only if the current that it meets is conserved.
#procedure CovariantVectorSum(k)
  id Pol(`k',hfs?,hfmu?)*PolCC(`k',hfs?,hfnu?) = -d_(hfmu,hfnu);
  .sort:hepform covariant polarisations;
#endprocedure
