"""Find the ranges of frequency in which six simulated recordings have different networks."""

import chronnectome as cn

SFREQ = 250
networks = [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]
simulated = [
    cn.simulate.banded_networks(networks, [13, 30], 60, SFREQ, random_state=s) for s in range(6)
]
recordings, truth = [x for x, _ in simulated], simulated[0][1]

model = cn.MetaBands(mains=None).fit(recordings, sfreq=SFREQ)
print(model.ranges())
print(model.predict(recordings[0], sfreq=SFREQ).metrics().query("band == 'all'"))
print(f"Accuracy: {cn.simulate.label_accuracy(truth, model.labels_):.2f}")
model.plot_recurrence().savefig("metabands.png")
