* e+ e- -> mu+ mu- with FORM alone. Run it as "form ee_mumu.frm".
#-
Off statistics;
#include- hepform.h

Vectors p1, p2, k1, k2;
Symbols e, m, s, t, u;
Indices mu, i1=4, i2=4, j1=4, j2=4, s1=2, s2=2, s3=2, s4=2;

Local Amplitude = e^2/s * VBar(p2,s2,i1)*Ga(i1,i2,mu)*USp(p1,s1,i2) * UBar(k1,s3,j1)*Ga(j1,j2,mu)*VSp(k2,s4,j2);

#call Square(Squared,Amplitude)
#call FermionSum(p1,0)
#call FermionSum(p2,0)
#call FermionSum(k1,m)
#call FermionSum(k2,m)
#call DiracTraces(four)

Multiply 1/4;
id p1.p2 = s/2;
id k1.k2 = s/2 - m^2;
id p1.k1 = (m^2 - t)/2;
id p2.k2 = (m^2 - t)/2;
id p1.k2 = (m^2 - u)/2;
id p2.k1 = (m^2 - u)/2;
.sort

* The textbook result.
Local Difference = Squared - 2*e^4/s^2*((t - m^2)^2 + (u - m^2)^2 + 2*m^2*s);
Print;
.sort
#if termsin(Difference) > 0
  #terminate 1
#endif
.end
