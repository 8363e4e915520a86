* q(p1) qbar(p2) -> g(k1) g(k2) for SU(Nc), with FORM alone. Run it as "form qqbar_gg.frm".
#-
Off statistics;
#include- hepform.h

Vectors p1, p2, k1, k2;
Symbols g, s, t, u;
Indices mu, nu, ro, al=4, bt=4, s1=2, s2=2, l1=2, l2=2, a=NA, b=NA, c=NA, i=Nc, j=Nc;

Local Amplitude = g^2*VBar(p2,s2,al)*USp(p1,s1,bt)*PolCC(k1,l1,mu)*PolCC(k2,l2,nu)*(
  + Ga(al,bt,nu,ro,mu)*(p1(ro) - k1(ro))*ColorT(j,i,b,a)/t
  + Ga(al,bt,mu,ro,nu)*(p1(ro) - k2(ro))*ColorT(j,i,a,b)/u
  + i_*ColorF(a,b,c)*ColorT(j,i,c)*Ga(al,bt,ro)/s
    *(d_(mu,nu)*(k2(ro) - k1(ro)) - d_(nu,ro)*(k1(mu) + 2*k2(mu)) + d_(ro,mu)*(2*k1(nu) + k2(nu)))
);

#call Square(Squared,Amplitude)
#call ColorReduce(Nc)
#call FermionSum(p1,0)
#call FermionSum(p2,0)
#call MasslessVectorSum(k1,k2,s/2)
#call MasslessVectorSum(k2,k1,s/2)
#call DiracTraces(four)
#call ReplaceVector(k2,p1+p2-k1)

id p1.p1 = 0;
id p2.p2 = 0;
id k1.k1 = 0;
id p1.p2 = s/2;
id p1.k1 = -t/2;
id p2.k1 = -u/2;
.sort

* The textbook result, summed over all spins and colours. The denominators go before s = -t - u is used.
Drop Squared;
Local Textbook = 2*g^4*(Nc^2 - 1)*(t^2 + u^2)*((Nc^2 - 1)/Nc/t/u - 2*Nc/s^2);
Local Difference = (Squared - Textbook)*s^6*t^2*u^2;
if (expression(Difference)) id s = -t - u;
Print;
.sort
#if termsin(Difference) > 0
  #terminate 1
#endif
.end
