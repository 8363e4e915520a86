* SU(N) colour algebra.

* ColorReduce(N): write ColorF and ColorD as traces, and remove every contracted pair of generators.
* N is a number or a symbol, such as Nc.
#procedure ColorReduce(N)
  #call hfFierz(`N')
  #call hfSortAndCount(generators,ColorF,1,ColorD,1)
* One vertex at a time, so that terms combine before the next one doubles them.
  #do hfVertex = 1,`$hfMost'
    id,once,ifmatch->hfReplaced ColorF(hfi?,hfj?,hfk?) = -2*i_*(ColorTr(hfi,hfj,hfk) - ColorTr(hfi,hfk,hfj));
    id,once ColorD(hfi?,hfj?,hfk?) = 2*(ColorTr(hfi,hfj,hfk) + ColorTr(hfi,hfk,hfj));
    Label hfReplaced;
    #call hfFierz(`N')
    .sort:hepform colour vertex `hfVertex';
  #enddo
  #call SetColors(`N')
#endprocedure

* SetColors(N): Nc = N and NA = N^2 - 1.
#procedure SetColors(N)
  id NA = `N'^2 - 1;
  #if "`N'" != "Nc"
    Multiply replace_(Nc,`N');
  #endif
  .sort:hepform number of colours;
#endprocedure

#procedure hfJoinColor(N)
  repeat id ColorT(hfi?,hfj?,?a)*ColorT(hfj?,hfk?,?b) = ColorT(hfi,hfk,?a,?b);
  #call hfDropUnits(ColorT,`N')
  id ColorT(hfi?,hfi?,?a) = ColorTr(?a);
#endprocedure

* T^a_ij T^a_kl = (delta_il delta_kj - delta_ij delta_kl / N) / 2, for the two generators in any places.
#procedure hfFierz(N)
  repeat;
    repeat id ColorT(hfi?,hfj?,?a)*ColorT(hfj?,hfk?,?b) = ColorT(hfi,hfk,?a,?b);
    id ColorT(hfi?,hfi?,?a) = ColorTr(?a);
    id ColorTr(hfs?) = 0;
    id,once ColorTr(?a,hfs?,?b,hfs?,?c) = (ColorTr(?a,?c)*ColorTr(?b) - ColorTr(?a,?b,?c)/`N')/2;
    id,once ColorT(hfi?,hfj?,?a,hfs?,?b,hfs?,?c) =
      (ColorT(hfi,hfj,?a,?c)*ColorTr(?b) - ColorT(hfi,hfj,?a,?b,?c)/`N')/2;
    id,once ColorTr(?a,hfs?,?b)*ColorTr(?c,hfs?,?d) =
      (ColorTr(?a,?d,?c,?b) - ColorTr(?a,?b)*ColorTr(?c,?d)/`N')/2;
    id,once ColorT(hfi?,hfj?,?a,hfs?,?b)*ColorTr(?c,hfs?,?d) =
      (ColorT(hfi,hfj,?a,?d,?c,?b) - ColorT(hfi,hfj,?a,?b)*ColorTr(?c,?d)/`N')/2;
    id,once ColorT(hfi?,hfj?,?a,hfs?,?b)*ColorT(hfk?,hfl?,?c,hfs?,?d) =
      (ColorT(hfi,hfl,?a,?d)*ColorT(hfk,hfj,?c,?b) - ColorT(hfi,hfj,?a,?b)*ColorT(hfk,hfl,?c,?d)/`N')/2;
  endrepeat;
  #call hfJoinColor(`N')
  id ColorTr = `N';
  id ColorTr(hfs?) = 0;
  id ColorTr(hfi?,hfj?) = d_(hfi,hfj)/2;
  Cyclesymmetrize ColorTr;
#endprocedure
