orders:
  - {at: 0, fields: {to: lab, item: the samples}, priority: 1}
  - {at: 0, fields: {to: store}, cancel_at: 1 s}
answers:
  - {question: samples, answer: "yes", after: 0.5 s, times: 1}
